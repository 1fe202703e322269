#include "problem.h"

#include <math.h>

#include "matrix.h"
#include "options.h"

static mxArray *persistent_copy(const mxArray *array) {
  mxArray *copy = mxDuplicateArray(array);
  mexMakeArrayPersistent(copy);
  return copy;
}

// Whether the slot remembers a matrix that was read as a new one would be.
static bool has_comparable_matrix(const struct session *session, enum slot slot) {
  return session->inputs[slot].matrix && session->inputs[slot].flags == session->flags;
}

// Reads a matrix or a function handle into the slot's spare, and returns its operator: NULL for no array.
static const trs_operator *read_operator(struct session *session, enum slot slot, const mxArray *array) {
  if (!array) return NULL;
  struct input *input = &session->spare[slot];
  if (is_handle(array)) {
    input->handle = persistent_copy(array);
    check(trs_operator_external((int64_t)session->n, &input->op));
    return input->op;
  }
  require_matrix(slot_name(slot), array, session->n, session->n);
  const struct input *last = &session->inputs[slot];
  const bool is_like_last = has_comparable_matrix(session, slot) && is_same_pattern(last->matrix, array);
  read_matrix(slot_name(slot), array, session->flags, is_like_last ? last->op : NULL, &input->op);
  input->flags = session->flags;
  if (session->will_be_kept && (slot == CONSTRAINT || (slot == HESSIAN && mxIsSparse(array))))
    input->matrix = persistent_copy(array);
  return input->op;
}

// Puts the slot's spare in use. If nothing was read into that, the slot is emptied.
static void accept_input(struct session *session, enum slot slot) {
  const struct input replaced = session->inputs[slot];
  session->inputs[slot] = session->spare[slot];
  session->spare[slot] = replaced;
}

static void set_objective(struct session *session, const mxArray *h, const mxArray *g) {
  const bool is_first = !session->inputs[HESSIAN].op;
  const bool new_h = is_first || !is_absent(h), new_g = is_first || !is_absent(g);
  if (new_h && !new_g) refuse("trs:argument", "a new H needs g too");
  if (!new_g) return;
  const double *gradient = read_vector("g", g, session->n);
  if (new_h) {
    check(trs_set_objective(session->solver, read_operator(session, HESSIAN, h), gradient));
    accept_input(session, HESSIAN);
  } else {
    check(trs_set_gradient(session->solver, gradient));
  }
}

// Whether the operator in use can stand for this B, which lets the library keep what it has learned. One external
// operator serves for all function handles, because the library checks by a product whether its map has changed.
static bool is_last_b(const struct session *session, const mxArray *b_matrix) {
  const struct input *last = &session->inputs[CONSTRAINT];
  if (is_handle(b_matrix)) return last->handle != NULL;
  require_matrix(slot_name(CONSTRAINT), b_matrix, session->n, session->n);
  return has_comparable_matrix(session, CONSTRAINT) && is_same_matrix(last->matrix, b_matrix);
}

static void set_general(struct session *session, const mxArray *b_matrix, const mxArray *options) {
  const double lower = option_real(options, "lower", -INFINITY), upper = option_real(options, "upper", INFINITY);
  const double *b = option_vector(options, "b", session->n);
  struct input *last = &session->inputs[CONSTRAINT], *spare = &session->spare[CONSTRAINT];
  if (!is_last_b(session, b_matrix)) {
    check(trs_set_general(session->solver, read_operator(session, CONSTRAINT, b_matrix), b, lower, upper));
    accept_input(session, CONSTRAINT);
  } else if (last->handle) {
    spare->handle = persistent_copy(b_matrix);
    check(trs_set_general(session->solver, last->op, b, lower, upper));
    spare->op = last->op;
    last->op = NULL;
    accept_input(session, CONSTRAINT);
  } else {
    check(trs_set_general(session->solver, last->op, b, lower, upper));
  }
  session->has_radius = false;
}

static void set_constraint(struct session *session, const mxArray *radius, const mxArray *options) {
  require_with(options, "b", "B");
  require_with(options, "lower", "B");
  require_with(options, "upper", "B");
  const bool asks_for_sphere = option_is_on(options, "sphere");
  const mxArray *b_matrix = option(options, "B");
  if (b_matrix) {
    if (!radius) refuse("trs:unsupported", "the check of curvature does not take options.B");
    if (!is_absent(radius) || asks_for_sphere)
      refuse("trs:argument", "options.B replaces the ball or sphere: pass [] as the radius, and no options.sphere");
    set_general(session, b_matrix, options);
    return;
  }
  const bool is_sphere = has_option(options, "sphere") ? asks_for_sphere : session->is_sphere;
  if (!is_absent(radius) || session->has_radius) {
    const double size = is_absent(radius) ? session->radius : read_real("radius", radius);
    check(is_sphere ? trs_set_sphere(session->solver, size) : trs_set_ball(session->solver, size));
    accept_input(session, CONSTRAINT);
    session->radius = size;
    session->has_radius = true;
  } else if (radius && (!session->inputs[CONSTRAINT].op || asks_for_sphere)) {
    refuse("trs:argument", "the radius is empty: give one, or a general constraint in options.B");
  }
  session->is_sphere = is_sphere;
}

static void set_norm(struct session *session, const mxArray *options) {
  if (!has_option(options, "M") && !has_option(options, "M_inverse")) return;
  const trs_operator *m = read_operator(session, NORM, option(options, "M"));
  const trs_operator *m_inverse = read_operator(session, NORM_INVERSE, option(options, "M_inverse"));
  check(trs_set_norm(session->solver, m, m_inverse));
  accept_input(session, NORM);
  accept_input(session, NORM_INVERSE);
}

static void set_halfspace(const struct session *session, const mxArray *options) {
  require_with(options, "offset", "normal");
  require_with(options, "normal", "offset");
  if (!has_option(options, "normal")) return;
  const double *normal = option_vector(options, "normal", session->n);
  check(trs_set_halfspace(session->solver, normal, option_real(options, "offset", 0)));
}

static void set_equalities(struct session *session, const mxArray *options) {
  require_with(options, "beq", "Aeq");
  if (!has_option(options, "Aeq")) return;
  const mxArray *matrix = option(options, "Aeq");
  const size_t count = matrix ? mxGetM(matrix) : 0;
  if (count > 0) {
    require_with(options, "Aeq", "beq");
    require_matrix("options.Aeq", matrix, count, session->n);
  }
  const double *c = option_vector(options, "beq", count);
  if (count > 0)
    set_equality_rows(session->solver, matrix, c);
  else
    check(trs_set_equalities(session->solver, 0, NULL, NULL));
  session->equality_count = count;
}

static void set_hints(struct session *session, const mxArray *options) {
  if (has_option(options, "preconditioner")) {
    const trs_operator *op = read_operator(session, PRECONDITIONER, option(options, "preconditioner"));
    check(trs_set_preconditioner(session->solver, op));
    accept_input(session, PRECONDITIONER);
  }
  if (has_option(options, "start")) check(trs_set_start(session->solver, option_vector(options, "start", session->n)));
}

static void set_watcher(struct session *session, enum slot slot, const mxArray *handle) {
  if (handle) session->spare[slot].handle = persistent_copy(handle);
  accept_input(session, slot);
}

static void set_watchers(struct session *session, const mxArray *options) {
  const mxArray *monitor = option(options, "monitor"), *logger = option(options, "log");
  if (monitor && !is_handle(monitor)) refuse("trs:class", "options.monitor must be a function handle");
  if (has_option(options, "monitor")) set_watcher(session, MONITOR, monitor);
  if (has_option(options, "log")) {
    const bool takes_lines = logger && is_handle(logger), prints = !takes_lines && option_is_on(options, "log");
    set_watcher(session, LOG, takes_lines ? logger : NULL);
    session->prints_log = prints;
  }
}

void state_problem(struct session *session, const mxArray *h, const mxArray *g, const mxArray *radius,
                   const mxArray *options) {
  options = read_options(options);
  if (has_option(options, "triangle") || has_option(options, "symmetrize")) session->flags = matrix_flags(options);
  if (has_option(options, "local")) session->is_local = option_is_on(options, "local");
  set_objective(session, h, g);
  set_constraint(session, radius, options);
  set_norm(session, options);
  set_halfspace(session, options);
  set_equalities(session, options);
  set_hints(session, options);
  set_watchers(session, options);
  pass_library_options(options, session->solver);
}
