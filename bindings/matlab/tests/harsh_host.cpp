// Makes Octave treat a mex function as MATLAB treats one built by MinGW: an error, Ctrl-C or a failed allocation jumps
// over its frames, and a trap returns the error itself. The linker's --wrap sends the calls here.
//
// Tests talk to it through the environment. With HARSH_FAIL_AT set to k, the k-th use of the mex API that can fail
// does so, with the error harsh:failure. After each call, HARSH_HELD counts the blocks of memory and the persistent
// arrays that the mex function and the library hold.
#include <atomic>
#include <csetjmp>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <set>
#include <string>
#include <utility>

#include "mex.h"
#include "quit.h"

namespace {

constexpr size_t message_size = 2048;  // more than the mex functions ever write

std::jmp_buf *gateway;
std::exception_ptr pending;
std::atomic<long> blocks;
std::set<mxArray *> persistent_arrays;

void *counted(void *block) {
  blocks += block != nullptr;
  return block;
}

// Whatever the action throws goes straight to the gateway.
template <class Action>
auto jumping(Action action) {
  try {
    return action();
  } catch (...) {
    pending = std::current_exception();
  }
  std::longjmp(*gateway, 1);
}

}  // namespace

#define WRAPPED(result, name, parameters) \
  result __real_##name parameters;        \
  result __wrap_##name parameters

#define CAN_FAIL(result, name, parameters, arguments) \
  WRAPPED(result, name, parameters) {                 \
    fail_if_due();                                    \
    return __real_##name arguments;                   \
  }

extern "C" {

void hosted_function(int output_count, mxArray *outputs[], int input_count, const mxArray *inputs[]);
void __real_mexErrMsgIdAndTxt(const char *identifier, const char *format, ...);
void __real_mexWarnMsgIdAndTxt(const char *identifier, const char *format, ...);

void __wrap_mexErrMsgIdAndTxt(const char *identifier, const char *format, ...) {
  char message[message_size];
  va_list arguments;
  va_start(arguments, format);
  std::vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  jumping([&] { __real_mexErrMsgIdAndTxt(identifier, "%s", message); });
}

// Only trs warns, and always with this format.
void __wrap_mexWarnMsgIdAndTxt(const char *identifier, const char *format, const char *message) {
  jumping([&] { __real_mexWarnMsgIdAndTxt(identifier, format, message); });
}

static void fail_if_due() {
  const char *setting = std::getenv("HARSH_FAIL_AT");
  const long uses = setting ? std::atol(setting) : 0;
  if (uses > 0) setenv("HARSH_FAIL_AT", std::to_string(uses - 1).c_str(), 1);
  if (uses == 1) __wrap_mexErrMsgIdAndTxt("harsh:failure", "the host has ended the call");
}

WRAPPED(int, mexCallMATLAB, (int count, mxArray *outputs[], int input_count, mxArray *inputs[], const char *name)) {
  if (std::strcmp(name, "feval") == 0) __wrap_mexErrMsgIdAndTxt("harsh:untrapped", "a handle was called with no trap");
  fail_if_due();
  // Octave cannot make an MException, so the trap returns a struct, which only rethrow takes.
  if (std::strcmp(name, "throw") == 0) name = "rethrow";
  return jumping([&] { return __real_mexCallMATLAB(count, outputs, input_count, inputs, name); });
}

mxArray *__wrap_mexCallMATLABWithTrap(int count, mxArray *outputs[], int input_count, mxArray *inputs[],
                                      const char *name) {
  fail_if_due();
  return jumping([&] {
    mxArray *exception = nullptr;
    try {
      __real_mexCallMATLAB(count, outputs, input_count, inputs, name);
    } catch (const octave::execution_exception &error) {
      const char *fields[] = {"identifier", "message"};
      exception = mxCreateStructMatrix(1, 1, 2, fields);
      mxSetField(exception, 0, "identifier", mxCreateString(error.identifier().c_str()));
      mxSetField(exception, 0, "message", mxCreateString(error.message().c_str()));
    }
    return exception;
  });
}

CAN_FAIL(mxArray *, mxCreateDoubleMatrix, (mwSize rows, mwSize columns, mxComplexity kind), (rows, columns, kind))
CAN_FAIL(mxArray *, mxCreateDoubleScalar, (double value), (value))
CAN_FAIL(mxArray *, mxCreateLogicalScalar, (mxLogical value), (value))
CAN_FAIL(mxArray *, mxCreateString, (const char *text), (text))
CAN_FAIL(mxArray *, mxCreateStructMatrix, (mwSize rows, mwSize columns, int count, const char **names),
         (rows, columns, count, names))
CAN_FAIL(mxArray *, mxCreateCellMatrix, (mwSize rows, mwSize columns), (rows, columns))
CAN_FAIL(mxArray *, mxDuplicateArray, (const mxArray *array), (array))
CAN_FAIL(void *, mxCalloc, (size_t count, size_t size), (count, size))
CAN_FAIL(void *, mxMalloc, (size_t size), (size))

WRAPPED(void, mexMakeArrayPersistent, (mxArray * array)) {
  persistent_arrays.insert(array);
  __real_mexMakeArrayPersistent(array);
}

WRAPPED(void, mxDestroyArray, (mxArray * array)) {
  persistent_arrays.erase(array);
  __real_mxDestroyArray(array);
}

WRAPPED(void *, malloc, (size_t size)) { return counted(__real_malloc(size)); }
WRAPPED(void *, calloc, (size_t count, size_t size)) { return counted(__real_calloc(count, size)); }

WRAPPED(int, posix_memalign, (void **block, size_t alignment, size_t size)) {
  const int status = __real_posix_memalign(block, alignment, size);
  blocks += status == 0;
  return status;
}

WRAPPED(void, free, (void *block)) {
  blocks -= block != nullptr;
  __real_free(block);
}

void mexFunction(int output_count, mxArray *outputs[], int input_count, const mxArray *inputs[]) {
  std::jmp_buf here, *const outer = std::exchange(gateway, &here);
  if (setjmp(here) == 0) hosted_function(output_count, outputs, input_count, inputs);
  gateway = outer;
  setenv("HARSH_HELD", std::to_string(blocks + static_cast<long>(persistent_arrays.size())).c_str(), 1);
  if (pending) std::rethrow_exception(std::exchange(pending, nullptr));
}

}  // extern "C"
