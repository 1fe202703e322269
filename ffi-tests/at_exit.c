// Every route works from atexit, which runs after the destructors of the thread's own data.

#include "routes.h"

void test_at_exit(void) {
  CHECK(atexit(follow_every_route) == 0);
  follow_every_route();
}
