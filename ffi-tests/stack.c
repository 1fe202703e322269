// No route needs more stack than the manual says. This holds for the release build.

#include <stdint.h>
#include <stdio.h>

#include "routes.h"
#include "thread.h"

// The same code has larger frames on Windows.
#ifdef _WIN32
enum { MAX_USED = 80 << 10 };
#else
enum { MAX_USED = 64 << 10 };
#endif
enum { MARKED_BYTES = THREAD_STACK_BYTES / 2, UNUSED = 0xa5 };

static unsigned long most_used;

// Marks the stack below its caller's frame, and gives the lowest address that it marked.
static void mark_stack(uintptr_t *lowest) {
  volatile unsigned char bytes[MARKED_BYTES];
  for (int i = 0; i < MARKED_BYTES; i++) bytes[i] = UNUSED;
  *lowest = (uintptr_t)bytes;
}

// Marks the stack, runs the route on it, and finds the lowest byte that has changed.
static void measure(void *argument) {
  const Route *route = argument;
  // Through a volatile pointer, the call cannot be inlined into this frame.
  void (*volatile mark)(uintptr_t *) = mark_stack;
  uintptr_t lowest;
  mark(&lowest);
  OK(route->follow(route));
  while (*(volatile unsigned char *)lowest == UNUSED) lowest++;
  unsigned long used = (unsigned long)((uintptr_t)&lowest - lowest);
  if (used > MAX_USED) fprintf(stderr, "%lu bytes of stack were used\n", used);
  CHECK(used <= MAX_USED);
  if (used > most_used) most_used = used;
}

static void measure_on_a_new_thread(const Route *route) { thread_join(thread_start(measure, (void *)route)); }

void test_stack(void) {
  on_every_route(measure_on_a_new_thread);
  printf("at most %lu bytes of stack were used\n", most_used);
}
