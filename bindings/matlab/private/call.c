#include "call.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "trap.h"

struct call {
  double id;
  mxArray *cleanup;
  void (*let_go)(void *);
  void *held;
  struct call *outer;
};

static struct call *innermost;

// A function that binds the arguments of another. It is kept because parsing it takes longer than a small solve.
static mxArray *binder;

static void remove_call(struct call **link) {
  // Unlinked first, because letting go of a function handle may run code that calls trs.
  const struct call call = **link;
  free(*link);
  *link = call.outer;
  if (call.let_go) call.let_go(call.held);
}

// The first result of a MATLAB function, for a caller that may have no call to end yet.
static mxArray *result_of(const char *function, int input_count, mxArray *inputs[]) {
  mxArray *result = NULL, *error = call_with_trap(1, &result, input_count, inputs, function);
  if (error) raise_again(error);
  return result;
}

static mxArray *make_handle(const char *text) {
  mxArray *source = mxCreateString(text);
  return result_of("str2func", 1, &source);
}

// The object holds a handle to this file, whose name may mean nothing by the time that it is destroyed.
mxArray *make_cleanup(const char *command, double id) {
  if (!binder) {
    binder = make_handle("@(f, command, id) @() f(command, id)");
    mexMakeArrayPersistent(binder);
  }
  mxArray *parts[] = {binder, make_handle(mexFunctionName()), mxCreateString(command), mxCreateDoubleScalar(id)};
  mxArray *action = result_of("feval", sizeof parts / sizeof *parts, parts);
  return result_of("onCleanup", 1, &action);
}

void begin_call(void) {
  static double last_id;
  const double id = ++last_id;
  mxArray *cleanup = make_cleanup("end_call", id);
  struct call *call = malloc(sizeof *call);
  if (!call) mexErrMsgIdAndTxt("trs:memory", "out of memory");
  *call = (struct call){.id = id, .cleanup = cleanup, .outer = innermost};
  innermost = call;
}

void end_call(void) {
  mxArray *cleanup = innermost->cleanup;
  remove_call(&innermost);
  mxDestroyArray(cleanup);
}

void hold_during_call(void (*let_go)(void *), void *thing) {
  innermost->let_go = let_go;
  innermost->held = thing;
}

void end_abandoned_call(double id) {
  struct call **link = &innermost;
  while (*link && (*link)->id != id) link = &(*link)->outer;
  if (*link) remove_call(link);
}

void end_all_calls(void) {
  while (innermost) remove_call(&innermost);
  if (binder) mxDestroyArray(binder);
  binder = NULL;
}

mxArray *call_matlab(const char *function, int result_count, const mxArray *first, const mxArray *second) {
  mxArray *inputs[] = {(mxArray *)first, (mxArray *)second}, *result = NULL;
  mxArray *error = call_with_trap(result_count, &result, second ? 2 : 1, inputs, function);
  if (error) {
    end_call();
    raise_again(error);
  }
  if (result_count > 0 && !result) refuse("trs:class", "a function handle returned nothing");
  return result;
}

void refuse(const char *identifier, const char *format, ...) {
  char message[MESSAGE_SIZE];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  end_call();
  // It never returns, but mex.h does not say so.
  for (;;) mexErrMsgIdAndTxt(identifier, "%s", message);
}

const char *identifier_of(trs_status status) {
  switch (status) {
    case TRS_ERROR_ARGUMENT: return "trs:argument";
    case TRS_ERROR_NOT_FINITE: return "trs:notFinite";
    case TRS_ERROR_NOT_SYMMETRIC: return "trs:notSymmetric";
    case TRS_ERROR_NORM: return "trs:norm";
    case TRS_ERROR_MEMORY: return "trs:memory";
    case TRS_ERROR_UNSUPPORTED: return "trs:unsupported";
    default: return "trs:internal";
  }
}

void check(trs_status status) {
  if (status < 0) refuse(identifier_of(status), "%s", trs_last_error());
}

void *allocate(size_t count, size_t size) {
  void *memory = calloc(count > 0 ? count : 1, size);
  if (!memory) refuse("trs:memory", "out of memory");
  return memory;
}
