// One call of the mex function: what it holds, and the ways in which it ends.
//
// Ctrl-C and a failed allocation end a call inside any function of the mex API, and need not unwind its frames. So no
// frame owns anything across such a function. Memory is either MATLAB's, which frees it, or belongs to what the call
// holds. An onCleanup object among the call's temporary arrays lets go of that, however the call ends.
#ifndef TRS_MEX_CALL_H
#define TRS_MEX_CALL_H

#include "mex.h"
#include "trs.h"

#ifdef _MSC_VER
#define NORETURN __declspec(noreturn)
#define PRINTS(format_position)
#else
#define NORETURN __attribute__((noreturn))
// MATLAB's mex.h defines printf as a macro.
#define PRINTS(format_position) __attribute__((format(__printf__, format_position, format_position + 1)))
#endif

// Room for the longest message, which is the library's list of its options.
enum { MESSAGE_SIZE = 1024 };

// Calls nest, since a function handle may call trs. The functions that take no id act on the innermost.
void begin_call(void);
void end_call(void);

// Has let_go(thing) run when the call ends. A call holds at most one thing.
void hold_during_call(void (*let_go)(void *), void *thing);

// Ends the call with this id, if it was left without ending.
void end_abandoned_call(double id);
// For when the mex file is unloaded.
void end_all_calls(void);

// An object that calls trs(command, id) when its last copy is destroyed.
mxArray *make_cleanup(const char *command, double id);

// The result of a MATLAB function of one or two arguments, or NULL if result_count is 0. Its error ends the call.
mxArray *call_matlab(const char *function, int result_count, const mxArray *first, const mxArray *second);

// Ends the call with an error.
NORETURN void refuse(const char *identifier, const char *format, ...) PRINTS(2);

// The identifier of the error for a negative status.
const char *identifier_of(trs_status status);

// Ends the call with the library's last error, if the status is negative.
void check(trs_status status);

// Zeroed memory from the C library, which the caller must hand to an owner before it next uses the mex API.
void *allocate(size_t count, size_t size);

#endif
