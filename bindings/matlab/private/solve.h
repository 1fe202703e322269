// One solve, during which MATLAB code never runs on top of the library's frames, so that Ctrl-C cannot cross them.
//
// Products come by reverse communication. The monitor and the log are callbacks, so a solve that has either runs the
// library as a coroutine, which hands each request to MATLAB's thread and waits for the answer.
#ifndef TRS_MEX_SOLVE_H
#define TRS_MEX_SOLVE_H

#include "session.h"

enum question { MINIMIZER, CURVATURE };

// The point or direction, or [] if the status has none. The tolerance is for a check of curvature.
mxArray *run_solve(struct session *session, enum question question, double tolerance);

// The cause of the status that run_solve ended with: "" for TRS_OK.
const char *solve_message(const struct session *session);

// Abandons the session's solve if it is under way, and frees it. It does not use the mex API.
void end_solve(struct session *session);

#endif
