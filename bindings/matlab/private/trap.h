// Calls into MATLAB whose error comes back as a value, for both mex functions. An error that MATLAB raises under a
// mex function built by MinGW does not unwind its frames, so the caller has to tidy up first, and then rethrow.
#ifndef TRS_MEX_TRAP_H
#define TRS_MEX_TRAP_H

#include "mex.h"

// As mexCallMATLAB, but returns the function's error, or NULL. Ctrl-C is never trapped.
static inline mxArray *call_with_trap(int output_count, mxArray *outputs[], int input_count, mxArray *inputs[],
                                      const char *function) {
#ifdef HAVE_OCTAVE
  // Octave's trap discards the identifier and the message. So there an error leaves the way Ctrl-C does.
  mexCallMATLAB(output_count, outputs, input_count, inputs, function);
  return NULL;
#else
  return mexCallMATLABWithTrap(output_count, outputs, input_count, inputs, function);
#endif
}

// Raises what call_with_trap returned, with its own identifier and message.
static inline void raise_again(mxArray *error) { mexCallMATLAB(0, NULL, 1, &error, "throw"); }

#endif
