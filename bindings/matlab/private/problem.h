// The arguments of a call, given to a session's solver.
#ifndef TRS_MEX_PROBLEM_H
#define TRS_MEX_PROBLEM_H

#include "session.h"

// For a new session, from the first two arguments: H and g, or A and b.
size_t count_unknowns(const mxArray *h, const mxArray *g, const mxArray *options);

// An argument that is absent leaves its part of the problem as it was. The radius is NULL for a check of curvature,
// which needs no constraint.
void state_problem(struct session *session, const mxArray *h, const mxArray *g, const mxArray *radius,
                   const mxArray *options);

#endif
