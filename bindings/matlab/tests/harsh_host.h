// Included ahead of a mex function's sources, to build them as for MATLAB and send their calls to harsh_host.cpp.
#include "mex.h"

#undef HAVE_OCTAVE
#define mexFunction hosted_function

void hosted_function(int output_count, mxArray *outputs[], int input_count, const mxArray *inputs[]);
