#include "coroutine.h"

#include <stdlib.h>

#ifdef _WIN32
// Condition variables came with Windows Vista, and older MinGW declares them only if asked.
#ifndef _WIN32_WINNT
#define _WIN32_WINNT 0x0600
#endif
#include <process.h>
#include <windows.h>
#else
#include <pthread.h>
#include <signal.h>
#endif

enum turn { CALLER, BODY };

struct coroutine {
  void (*body)(void *);
  void *context;
  enum turn turn;
  bool has_returned;
#ifdef _WIN32
  HANDLE thread;
  SRWLOCK lock;
  CONDITION_VARIABLE turn_changed;
#else
  pthread_t thread;
  pthread_mutex_t lock;
  pthread_cond_t turn_changed;
#endif
};

static void run_body(struct coroutine *coroutine);

#ifdef _WIN32

static unsigned __stdcall enter_thread(void *coroutine) {
  run_body(coroutine);
  return 0;
}

static bool start_thread(struct coroutine *coroutine) {
  InitializeSRWLock(&coroutine->lock);
  InitializeConditionVariable(&coroutine->turn_changed);
  coroutine->thread = (HANDLE)_beginthreadex(NULL, 0, enter_thread, coroutine, 0, NULL);
  return coroutine->thread != NULL;
}

static void join_thread(struct coroutine *coroutine) {
  WaitForSingleObject(coroutine->thread, INFINITE);
  CloseHandle(coroutine->thread);
}

static void give_turn(struct coroutine *coroutine, enum turn turn) {
  AcquireSRWLockExclusive(&coroutine->lock);
  coroutine->turn = turn;
  ReleaseSRWLockExclusive(&coroutine->lock);
  WakeAllConditionVariable(&coroutine->turn_changed);
}

static void await_turn(struct coroutine *coroutine, enum turn turn) {
  AcquireSRWLockExclusive(&coroutine->lock);
  while (coroutine->turn != turn) SleepConditionVariableSRW(&coroutine->turn_changed, &coroutine->lock, INFINITE, 0);
  ReleaseSRWLockExclusive(&coroutine->lock);
}

#else

static void *enter_thread(void *coroutine) {
  run_body(coroutine);
  return NULL;
}

static bool start_thread(struct coroutine *coroutine) {
  coroutine->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
  coroutine->turn_changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
  // The thread inherits the mask, which keeps the host's handler of Ctrl-C off it.
  sigset_t interrupt, usual;
  sigemptyset(&interrupt);
  sigaddset(&interrupt, SIGINT);
  pthread_sigmask(SIG_BLOCK, &interrupt, &usual);
  const bool started = pthread_create(&coroutine->thread, NULL, enter_thread, coroutine) == 0;
  pthread_sigmask(SIG_SETMASK, &usual, NULL);
  return started;
}

static void join_thread(struct coroutine *coroutine) {
  pthread_join(coroutine->thread, NULL);
  pthread_cond_destroy(&coroutine->turn_changed);
  pthread_mutex_destroy(&coroutine->lock);
}

static void give_turn(struct coroutine *coroutine, enum turn turn) {
  pthread_mutex_lock(&coroutine->lock);
  coroutine->turn = turn;
  pthread_mutex_unlock(&coroutine->lock);
  pthread_cond_broadcast(&coroutine->turn_changed);
}

static void await_turn(struct coroutine *coroutine, enum turn turn) {
  pthread_mutex_lock(&coroutine->lock);
  while (coroutine->turn != turn) pthread_cond_wait(&coroutine->turn_changed, &coroutine->lock);
  pthread_mutex_unlock(&coroutine->lock);
}

#endif

static void run_body(struct coroutine *coroutine) {
  await_turn(coroutine, BODY);
  coroutine->body(coroutine->context);
  coroutine->has_returned = true;
  give_turn(coroutine, CALLER);
}

struct coroutine *coroutine_new(void (*body)(void *), void *context) {
  struct coroutine *coroutine = malloc(sizeof *coroutine);
  if (!coroutine) return NULL;
  *coroutine = (struct coroutine){.body = body, .context = context, .turn = CALLER};
  if (start_thread(coroutine)) return coroutine;
  free(coroutine);
  return NULL;
}

bool coroutine_resume(struct coroutine *coroutine) {
  give_turn(coroutine, BODY);
  await_turn(coroutine, CALLER);
  return !coroutine->has_returned;
}

void coroutine_yield(struct coroutine *coroutine) {
  give_turn(coroutine, CALLER);
  await_turn(coroutine, BODY);
}

void coroutine_finish(struct coroutine *coroutine) {
  if (!coroutine) return;
  while (!coroutine->has_returned) coroutine_resume(coroutine);
  join_thread(coroutine);
  free(coroutine);
}
