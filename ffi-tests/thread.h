// The system's threads: those of Windows, or else of POSIX.

#ifndef THREAD_H
#define THREAD_H

enum { THREAD_STACK_BYTES = 2 << 20 };

typedef struct Thread Thread;

Thread *thread_start(void (*work)(void *argument), void *argument);
// Waits for the thread to end, and frees it.
void thread_join(Thread *thread);
// An address that no other living thread has.
const void *thread_identity(void);

#endif
