// A function that runs on a thread of its own, and takes turns with its caller. The two never run at once, so they
// share data without locks. Nothing here uses the mex API, and the function must not.
#ifndef TRS_MEX_COROUTINE_H
#define TRS_MEX_COROUTINE_H

#include <stdbool.h>

struct coroutine;

// One that has yet to take its first turn, or NULL if the system has no thread to give.
struct coroutine *coroutine_new(void (*body)(void *), void *context);

// Runs the body until it yields, and returns true, or until it returns.
bool coroutine_resume(struct coroutine *coroutine);

// From the body: waits until it is resumed.
void coroutine_yield(struct coroutine *coroutine);

// Runs the body to its end, and joins its thread. NULL is harmless.
void coroutine_finish(struct coroutine *coroutine);

#endif
