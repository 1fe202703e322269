// megabytes = trim_heap
//
// Makes the C allocator return its free pages to the system, and gives the megabytes that are still allocated. Without
// glibc 2.33 or later, it does nothing and gives NaN.
#include <stdlib.h>

#include "mex.h"

#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
#include <malloc.h>

static double trim_and_count_bytes(void) {
  malloc_trim(0);
  const struct mallinfo2 heap = mallinfo2();
  // Large blocks are mapped one by one, and counted apart from the others.
  return (double)(heap.uordblks + heap.hblkhd);
}
#else
static double trim_and_count_bytes(void) { return mxGetNaN(); }
#endif

void mexFunction(int output_count, mxArray *outputs[], int input_count, const mxArray *inputs[]) {
  (void)output_count, (void)input_count, (void)inputs;
  outputs[0] = mxCreateDoubleScalar(trim_and_count_bytes() / (1024 * 1024));
}
