#include "solve.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "coroutine.h"

enum request { PRODUCT, YIELD, PROGRESS, LINE };

struct solve {
  struct session *session;
  enum question question;
  double tolerance;
  struct coroutine *coroutine;
  enum request request;
  const trs_progress *progress;
  const char *line;
  bool should_stop, is_abandoned;
  trs_status status;
  char message[MESSAGE_SIZE];
  // Not one of MATLAB's arrays, because the library may write it while an abandoned solve winds up.
  double *x;
};

// Hands the function handle a fresh array each time, since it may keep its argument.
static void multiply(const struct session *session) {
  const trs_task *task = trs_get_task(session->solver);
  const enum slot slot = (enum slot)task->role;
  const size_t n = (size_t)task->length, m = (size_t)task->output_length, count = (size_t)task->count;
  mxArray *argument = make_matrix(n, count);
  for (size_t j = 0; j < count; j++) memcpy(entries(argument) + j * n, task->inputs[j], n * sizeof(double));
  mxArray *product = call_matlab("feval", 1, session->inputs[slot].handle, argument);
  mxDestroyArray(argument);

  char name[NAME_SIZE];
  snprintf(name, sizeof name, "the result of %s", slot_name(slot));
  if (count == 1)
    require_vector(name, product, m);
  else
    require_matrix(name, product, m, count);
  if (mxIsSparse(product)) {
    mxArray *sparse = product;
    product = call_matlab("full", 1, sparse, NULL);
    mxDestroyArray(sparse);
  }
  for (size_t j = 0; j < count; j++) memcpy(task->outputs[j], entries(product) + j * m, m * sizeof(double));
  mxDestroyArray(product);
}

static bool monitor_says_stop(const mxArray *monitor, const trs_progress *progress) {
  mxArray *argument = make_struct();
  add_real(argument, "iteration", (double)progress->iteration);
  add_real(argument, "products", (double)progress->products);
  add_real(argument, "objective", progress->objective);
  add_real(argument, "dual_bound", progress->dual_bound);
  add_real(argument, "multiplier", progress->multiplier);
  add_real(argument, "residual", progress->residual);
  add_real(argument, "t", progress->t);
  add_real(argument, "k", progress->k);
  mxArray *answer = call_matlab("feval", 1, monitor, argument);
  const bool stop = read_switch("the result of options.monitor", answer);
  mxDestroyArray(argument);
  mxDestroyArray(answer);
  return stop;
}

static void write_line(const mxArray *logger, const char *line) {
  if (!logger) {
    mexPrintf("%s\n", line);
    return;
  }
  mxArray *argument = mxCreateString(line);
  mxArray *ignored = call_matlab("feval", 0, logger, argument);
  if (ignored) mxDestroyArray(ignored);
  mxDestroyArray(argument);
}

// Ctrl-C takes effect only while MATLAB runs code of its own.
static void let_interrupt(void) {
  mxArray *seconds = mxCreateDoubleScalar(0);
  mxArray *ignored = call_matlab("pause", 0, seconds, NULL);
  if (ignored) mxDestroyArray(ignored);
  mxDestroyArray(seconds);
}

static void serve(struct solve *solve) {
  const struct input *inputs = solve->session->inputs;
  switch (solve->request) {
    case PRODUCT: multiply(solve->session); break;
    case YIELD: let_interrupt(); break;
    case PROGRESS: solve->should_stop = monitor_says_stop(inputs[MONITOR].handle, solve->progress); break;
    case LINE: write_line(inputs[LOG].handle, solve->line); break;
  }
}

// Has the request served on MATLAB's thread, and returns whether the solve is still wanted.
static bool ask(struct solve *solve, enum request request) {
  if (solve->is_abandoned) return false;
  solve->request = request;
  if (solve->coroutine)
    coroutine_yield(solve->coroutine);
  else
    serve(solve);
  return !solve->is_abandoned;
}

static int on_progress(void *context, const trs_progress *progress) {
  struct solve *solve = context;
  solve->progress = progress;
  if (solve->session->inputs[MONITOR].handle) ask(solve, PROGRESS);
  return solve->should_stop || solve->is_abandoned;
}

static void on_line(void *context, const char *line) {
  struct solve *solve = context;
  solve->line = line;
  ask(solve, LINE);
}

static void run_library(void *context) {
  struct solve *solve = context;
  trs_solver *solver = solve->session->solver;
  trs_status status = solve->question == CURVATURE ? trs_begin_check_curvature(solver, solve->tolerance, solve->x)
                      : solve->session->is_local   ? trs_begin_local(solver, solve->x)
                                                   : trs_begin(solver, solve->x);
  const trs_task *task = trs_get_task(solver);
  while (status == TRS_REQUEST && ask(solve, task->kind == TRS_TASK_NONE ? YIELD : PRODUCT))
    status = trs_resume(solver, solve->x);
  solve->status = status;
  // The last error belongs to this thread.
  if (status != TRS_OK) snprintf(solve->message, sizeof solve->message, "%s", trs_last_error());
}

mxArray *run_solve(struct session *session, enum question question, double tolerance) {
  struct solve *solve = session->solve = allocate(1, sizeof *solve);
  *solve = (struct solve){.session = session, .question = question, .tolerance = tolerance};
  solve->x = allocate(session->n, sizeof *solve->x);

  // A log cannot end a solve, so it has the monitor's callback beside it for that.
  const bool has_log = session->prints_log || session->inputs[LOG].handle;
  const bool has_callbacks = has_log || session->inputs[MONITOR].handle;
  check(trs_set_log(session->solver, has_log ? on_line : NULL, solve));
  check(trs_set_monitor(session->solver, has_callbacks ? on_progress : NULL, solve));
  if (has_callbacks) {
    solve->coroutine = coroutine_new(run_library, solve);
    if (!solve->coroutine) refuse("trs:memory", "a solve with a monitor or a log needs a thread, and none would start");
    while (coroutine_resume(solve->coroutine)) serve(solve);
  } else {
    run_library(solve);
  }

  if (solve->status < 0) refuse(identifier_of(solve->status), "%s", solve->message);
  if (!trs_status_has_point(solve->status)) return make_matrix(0, 0);
  mxArray *point = make_matrix(session->n, 1);
  memcpy(entries(point), solve->x, session->n * sizeof *solve->x);
  return point;
}

const char *solve_message(const struct session *session) { return session->solve->message; }

void end_solve(struct session *session) {
  struct solve *solve = session->solve;
  if (!solve) return;
  solve->is_abandoned = true;
  coroutine_finish(solve->coroutine);
  trs_cancel(session->solver);
  free(solve->x);
  free(solve);
  session->solve = NULL;
}
