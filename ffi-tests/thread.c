#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#else
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#endif

#include "thread.h"

#include <errno.h>

#include "harness.h"

struct Thread {
  void (*work)(void *argument);
  void *argument;
#ifdef _WIN32
  HANDLE handle;
#else
  pthread_t handle;
#endif
};

#ifdef _WIN32
static DWORD WINAPI enter(void *argument) {
  const Thread *thread = argument;
  thread->work(thread->argument);
  return 0;
}

static bool launch(Thread *thread) {
  thread->handle = CreateThread(NULL, THREAD_STACK_BYTES, enter, thread, STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
  return thread->handle != NULL;
}

static bool await(const Thread *thread) {
  return WaitForSingleObject(thread->handle, INFINITE) == WAIT_OBJECT_0 && CloseHandle(thread->handle);
}
#else
static void *enter(void *argument) {
  const Thread *thread = argument;
  thread->work(thread->argument);
  return NULL;
}

static bool launch(Thread *thread) {
  pthread_attr_t attributes;
  return pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES) == 0 &&
         pthread_create(&thread->handle, &attributes, enter, thread) == 0 && pthread_attr_destroy(&attributes) == 0;
}

static bool await(const Thread *thread) { return pthread_join(thread->handle, NULL) == 0; }
#endif

Thread *thread_start(void (*work)(void *argument), void *argument) {
  Thread *thread = malloc(sizeof *thread);
  CHECK(thread != NULL);
  *thread = (Thread){.work = work, .argument = argument};
  CHECK(launch(thread));
  return thread;
}

void thread_join(Thread *thread) {
  CHECK(await(thread));
  free(thread);
}

// Each thread has an errno of its own.
const void *thread_identity(void) { return &errno; }
