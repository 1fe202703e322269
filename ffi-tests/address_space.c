// Under any limit on the address space, every route gives an answer or TRS_ERROR_MEMORY.

#define _XOPEN_SOURCE 700
#include "routes.h"

#ifdef LIMITS_ADDRESS_SPACE
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
  KILOBYTE = 1 << 10,
  MEGABYTE = 1 << 20,
  // Less than the C library adds to its heap at a time, so that no state of the heap is passed over.
  STEP = 96 * KILOBYTE,
  // No route needs this much.
  AMPLE = 48 * MEGABYTE,
  // More than a worker's stack, so that the limit also passes the point where a worker can start.
  WORKER = 3 * MEGABYTE,
  // The exit code of a child that got TRS_ERROR_MEMORY.
  REFUSAL = 2,
};

static void limit_to(rlim_t bytes) {
  struct rlimit limit;
  CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
  limit.rlim_cur = bytes;
  CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
}

// Takes all that is free in the heap, and then allows the process `room` more bytes.
static void leave_room(rlim_t room) {
  static void *volatile block;
  unsigned long pages;
  FILE *sizes = fopen("/proc/self/statm", "r");
  CHECK(sizes != NULL && fscanf(sizes, "%lu", &pages) == 1 && fclose(sizes) == 0);
  rlim_t used = pages * (rlim_t)sysconf(_SC_PAGESIZE);
  limit_to(used);
  // The allocator keeps small blocks apart, by size.
  for (size_t size = MEGABYTE; size > 0; size = size > KILOBYTE ? size / 2 : size - sizeof(void *))
    do block = malloc(size);
    while (block != NULL);
  limit_to(used + room);
}

// Whether the route was refused, in a child process with this much room.
static bool is_refused(const Route *route, rlim_t room) {
  pid_t child = fork();
  CHECK(child >= 0);
  if (child == 0) {
    leave_room(room);
    trs_status status = route->follow(route);
    if (status != TRS_ERROR_MEMORY) OK(status);
    else CHECK(untouched(route->problem->x, route->problem->n) && strstr(trs_last_error(), "memory"));
    trs_solver_free(route->solver);
    _exit(status == TRS_OK ? EXIT_SUCCESS : REFUSAL);
  }
  int ending;
  CHECK(waitpid(child, &ending, 0) == child);
  bool is_orderly = WIFEXITED(ending) && (WEXITSTATUS(ending) == EXIT_SUCCESS || WEXITSTATUS(ending) == REFUSAL);
  if (!is_orderly) fprintf(stderr, "with %lu KB of room\n", (unsigned long)(room / KILOBYTE));
  CHECK(is_orderly);
  return WEXITSTATUS(ending) == REFUSAL;
}

static void raise_the_limit(const Route *route) {
  rlim_t room = 0;
  for (; is_refused(route, room); room += STEP) CHECK(room < AMPLE);
  for (rlim_t more = STEP; route->threads > 1 && more < WORKER; more += 4 * STEP) is_refused(route, room + more);
}

void test_address_space(void) { on_every_route(raise_the_limit); }
#endif
