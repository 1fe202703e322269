#include "session.h"

#include <stdlib.h>
#include <string.h>

#include "solve.h"

// The sessions that MATLAB holds tokens for. The mex file is locked in memory once for each.
static struct session *kept_sessions;

const char *slot_name(enum slot slot) {
  static const char *const names[SLOT_COUNT] = {[HESSIAN] = "H",
                                                [NORM] = "options.M",
                                                [NORM_INVERSE] = "options.M_inverse",
                                                [CONSTRAINT] = "options.B",
                                                [PRECONDITIONER] = "options.preconditioner",
                                                [MATRIX] = "A",
                                                [TRANSPOSE] = "the transpose of A",
                                                [MONITOR] = "options.monitor",
                                                [LOG] = "options.log"};
  return names[slot];
}

// Destroying a function handle may run code that calls trs, so this comes after all else.
static void free_inputs(const struct input inputs[SLOT_COUNT]) {
  for (int slot = 0; slot < SLOT_COUNT; slot++) {
    trs_operator_free(inputs[slot].op);
    if (inputs[slot].matrix) mxDestroyArray(inputs[slot].matrix);
    if (inputs[slot].handle) mxDestroyArray(inputs[slot].handle);
  }
}

static void free_if_unused(struct session *session) {
  if (session->is_in_call || session->id != 0) return;
  trs_solver_free(session->solver);
  free_inputs(session->inputs);
  free(session);
}

static void close_session(void *held) {
  struct session *session = held;
  end_solve(session);
  struct input spare[SLOT_COUNT];
  memcpy(spare, session->spare, sizeof spare);
  memset(session->spare, 0, sizeof spare);
  session->is_in_call = false;
  free_if_unused(session);
  free_inputs(spare);
}

static struct session *open_session(struct session *session) {
  session->is_in_call = true;
  hold_during_call(close_session, session);
  return session;
}

struct session *open_new_session(size_t n, bool will_be_kept) {
  struct session *session = open_session(allocate(1, sizeof *session));
  session->n = n;
  session->will_be_kept = will_be_kept;
  check(trs_solver_new((int64_t)n, &session->solver));
  return session;
}

// The link to the kept session with this id, which is NULL if there is none.
static struct session **find_kept(double id) {
  struct session **link = &kept_sessions;
  while (*link && (*link)->id != id) link = &(*link)->next_kept;
  return link;
}

struct session *open_kept_session(const mxArray *token) {
  const mxArray *id = mxIsStruct(token) && has_shape(token, 1, 1) ? mxGetField(token, 0, "id") : NULL;
  struct session *session = id ? *find_kept(read_real("solver.id", id)) : NULL;
  if (!session) refuse("trs:argument", "solver is not the third output of a call of trs");
  if (session->is_in_call) refuse("trs:argument", "a solver cannot be used from inside its own function handle");
  return open_session(session);
}

mxArray *keep_session(struct session *session) {
  static double last_id;
  const double id = ++last_id;
  mxArray *token = make_struct();
  add_real(token, "id", id);
  add_field(token, "cleanup", make_cleanup("release", id));
  session->id = id;
  session->next_kept = kept_sessions;
  kept_sessions = session;
  mexLock();
  return token;
}

void release_session(double id) {
  struct session **link = find_kept(id), *session = *link;
  if (!session) return;
  *link = session->next_kept;
  session->id = 0;
  free_if_unused(session);
  mexUnlock();
}

void stop_kept_sessions(void) {
  // Their function handles stay, because destroying one may run code in an interpreter that is half shut down.
  for (; kept_sessions; kept_sessions = kept_sessions->next_kept) trs_solver_free(kept_sessions->solver);
}
