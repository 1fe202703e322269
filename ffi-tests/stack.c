// No route needs more stack than the manual says. This holds for the release build.

#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>

#include "routes.h"

enum { MAX_USED = 64 << 10, STACK_BYTES = 1 << 20, STACK_ALIGNMENT = 1 << 16, UNUSED = 0xa5 };

typedef struct {
  const Route *route;
  // Where the thread's stack stood as it called the library.
  uintptr_t start;
} Run;

static void *run_route(void *argument) {
  Run *run = argument;
  run->start = (uintptr_t)&run;
  OK(run->route->follow(run->route));
  return NULL;
}

static unsigned long most_used;

// Marks a stack, runs the route on it, and finds the lowest byte that has changed.
static void measure(const Route *route) {
  void *memory = NULL;
  pthread_attr_t attributes;
  pthread_t thread;
  Run run = {.route = route};
  CHECK(posix_memalign(&memory, STACK_ALIGNMENT, STACK_BYTES) == 0);
  const unsigned char *lowest = memset(memory, UNUSED, STACK_BYTES);
  CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setstack(&attributes, memory, STACK_BYTES) == 0);
  CHECK(pthread_create(&thread, &attributes, run_route, &run) == 0 && pthread_join(thread, NULL) == 0);
  while (*lowest == UNUSED) lowest++;
  unsigned long used = run.start - (uintptr_t)lowest;
  if (used > MAX_USED) fprintf(stderr, "%lu bytes of stack were used\n", used);
  CHECK(used <= MAX_USED);
  if (used > most_used) most_used = used;
  pthread_attr_destroy(&attributes), free(memory);
}

void test_stack(void) {
  on_every_route(measure);
  printf("at most %lu bytes of stack were used\n", most_used);
}
