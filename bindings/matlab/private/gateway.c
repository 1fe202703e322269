// The mex function trs, which trs.m documents. The other trs_ functions call it with their name as a command.
//
// It is C, so that it needs nothing of the C++ library that MATLAB carries, and has no destructors to lose when MATLAB
// ends a call without unwinding. call.h has the rule that this file and its neighbours keep to.
#include <stdio.h>
#include <string.h>

#include "batch.h"
#include "info.h"
#include "matrix.h"
#include "problem.h"

// The positions of the arguments. The two questions share them, except that the third is a radius or a tolerance.
enum { H, G, SIZE, OPTIONS, TOKEN, ARGUMENT_COUNT };
enum { POINT, INFO, KEPT_TOKEN, RESULT_COUNT };

static const char *usage(enum question question) {
  if (question == MINIMIZER) return "the call is [x, info, solver] = trs(H, g, radius, options, solver); see help trs";
  return "the call is [d, info, solver] = trs_check_curvature(H, g, tolerance, options, solver); "
         "see help trs_check_curvature";
}

// For a caller who has not asked for the status, and could not tell it from the point.
static void write_warning(char warning[MESSAGE_SIZE], const struct session *session) {
  const trs_status status = trs_get_result(session->solver)->status;
  if (status == TRS_OK || status == TRS_STOPPED || status == TRS_NEGATIVE_CURVATURE) return;
  char word[NAME_SIZE];
  snprintf(warning, MESSAGE_SIZE, "the status is '%s': %s", status_word(word, status), solve_message(session));
}

static void answer(enum question question, int output_count, mxArray *outputs[], int input_count,
                   const mxArray *inputs[], char warning[MESSAGE_SIZE]) {
  if (input_count <= SIZE || input_count > ARGUMENT_COUNT || output_count > RESULT_COUNT)
    refuse("trs:usage", "%s", usage(question));
  const mxArray *options = input_count > OPTIONS ? inputs[OPTIONS] : NULL;
  const mxArray *token = input_count > TOKEN && !is_absent(inputs[TOKEN]) ? inputs[TOKEN] : NULL;
  const bool returns_token = output_count > KEPT_TOKEN;
  struct session *session =
      token ? open_kept_session(token) : open_new_session(count_unknowns(inputs[H], inputs[G], options), returns_token);
  const double tolerance = question == CURVATURE ? read_real("tolerance", inputs[SIZE]) : 0;
  state_problem(session, inputs[H], inputs[G], question == MINIMIZER ? inputs[SIZE] : NULL, options);
  outputs[POINT] = run_solve(session, question, tolerance);
  if (output_count > INFO)
    outputs[INFO] = make_info(session, question);
  else
    write_warning(warning, session);
  if (returns_token) outputs[KEPT_TOKEN] = token ? mxDuplicateArray(token) : keep_session(session);
}

// The real and imaginary parts as two columns, since the API for complex arrays differs by release.
static void border(mxArray *outputs[], const mxArray *b, const mxArray *u, const mxArray *v, const mxArray *t) {
  const size_t n = mxGetM(b);
  require_matrix("B", b, n, n);
  const double *column = read_vector("u", u, n), *row = read_vector("v", v, n), corner = read_real("t", t);
  double *parts = entries(outputs[0] = make_matrix(n + 1, 2));
  double *thresholds = entries(outputs[1] = make_matrix(2, 1));
  double *critical_points = entries(outputs[2] = make_matrix(2, 1));
  trs_operator *matrix;
  read_matrix("B", b, 0, NULL, &matrix);
  const trs_status status =
      trs_border_eigenvalues(matrix, column, row, corner, parts, parts + n + 1, thresholds, critical_points);
  trs_operator_free(matrix);
  check(status);
}

static void dispatch(int output_count, mxArray *outputs[], int input_count, const mxArray *inputs[],
                     char warning[MESSAGE_SIZE]) {
  const char *command = input_count > 0 && is_text(inputs[0]) ? read_text("H", inputs[0]) : "";
  if (strcmp(command, "version") == 0 && input_count == 1 && output_count <= 1)
    outputs[0] = mxCreateString(trs_version());
  else if (strcmp(command, "border_eigenvalues") == 0 && input_count == 5 && output_count == 3)
    border(outputs, inputs[1], inputs[2], inputs[3], inputs[4]);
  else if (strcmp(command, "minimize_batch") == 0 && input_count == 5 && output_count == 2)
    minimize_batch(outputs, inputs[1], inputs[2], inputs[3], inputs[4]);
  else if (strcmp(command, "check_curvature") == 0)
    answer(CURVATURE, output_count, outputs, input_count - 1, inputs + 1, warning);
  else
    answer(MINIMIZER, output_count, outputs, input_count, inputs, warning);
}

// Obeys an object of make_cleanup, if that is the caller. It begins no call, which would make another such object.
static bool clean_up(const mxArray *command, const mxArray *id) {
  char word[NAME_SIZE];
  if (!mxIsChar(command) || mxGetString(command, word, sizeof word) != 0) return false;
  if (!mxIsDouble(id) || !has_shape(id, 1, 1)) return false;
  if (strcmp(word, "end_call") == 0)
    end_abandoned_call(mxGetScalar(id));
  else if (strcmp(word, "release") == 0)
    release_session(mxGetScalar(id));
  else
    return false;
  return true;
}

static void unload(void) {
  end_all_calls();
  stop_kept_sessions();
}

void mexFunction(int output_count, mxArray *outputs[], int input_count, const mxArray *inputs[]) {
  if (input_count == 2 && output_count == 0 && clean_up(inputs[0], inputs[1])) return;
  mexAtExit(unload);
  char warning[MESSAGE_SIZE] = "";
  begin_call();
  dispatch(output_count, outputs, input_count, inputs, warning);
  end_call();
  // Last, because the user may have turned the warning into an error.
  if (warning[0]) mexWarnMsgIdAndTxt("trs:status", "%s", warning);
}
