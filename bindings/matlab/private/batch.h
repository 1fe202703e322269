// Stacked dense problems, for trs_minimize_batch.m.
#ifndef TRS_MEX_BATCH_H
#define TRS_MEX_BATCH_H

#include "arrays.h"

// The outputs are X and a struct. That lists only the problems whose status is not TRS_OK, in its fields failed and
// failures, since to make a word for every problem would take longer than to solve a small one.
void minimize_batch(mxArray *outputs[2], const mxArray *h, const mxArray *g, const mxArray *radii,
                    const mxArray *options);

#endif
