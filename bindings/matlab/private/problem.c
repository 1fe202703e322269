#include "problem.h"

#include <math.h>

#include "matrix.h"
#include "options.h"

// The places in the cell array that gives A by function handles.
enum { APPLY, APPLY_TRANSPOSE, COLUMN_COUNT, CELL_COUNT };

// Up to this, a double holds every whole number.
static const double LARGEST_COUNT = 9007199254740992.0;

static size_t length_of(const mxArray *vector) {
  if (mxIsEmpty(vector)) return 0;
  return mxGetM(vector) > mxGetN(vector) ? mxGetM(vector) : mxGetN(vector);
}

// Whether this is a cell array with two function handles and something in the third place.
static bool has_two_handles(const mxArray *a) {
  if (!mxIsCell(a) || mxGetNumberOfElements(a) != CELL_COUNT) return false;
  const mxArray *apply = mxGetCell(a, APPLY), *apply_transpose = mxGetCell(a, APPLY_TRANSPOSE);
  return apply && is_handle(apply) && apply_transpose && is_handle(apply_transpose) && mxGetCell(a, COLUMN_COUNT);
}

static size_t count_columns(const mxArray *a) {
  if (!mxIsCell(a) && !is_handle(a)) return mxGetN(a);
  if (!has_two_handles(a))
    refuse("trs:class", "A must be a matrix, or {apply, apply_transpose, n}: two function handles and its columns");
  const double n = read_number("A{3}", mxGetCell(a, COLUMN_COUNT));
  if (!(n >= 0 && n <= LARGEST_COUNT && n == floor(n))) refuse("trs:size", "A{3} must be the number of columns of A");
  return (size_t)n;
}

size_t count_unknowns(const mxArray *h, const mxArray *g, const mxArray *options) {
  return option_is_on(read_options(options), "least_squares") ? count_columns(h) : length_of(g);
}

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

static void accept_objective(struct session *session, bool is_least_squares) {
  accept_input(session, HESSIAN);
  accept_input(session, MATRIX);
  accept_input(session, TRANSPOSE);
  session->is_least_squares = is_least_squares;
}

static void set_quadratic(struct session *session, const mxArray *h, const mxArray *g) {
  const bool is_first = !session->inputs[HESSIAN].op;
  const bool new_h = is_first || !is_absent(h), new_g = is_first || !is_absent(g);
  if (new_h && !new_g) refuse("trs:argument", "a new H needs g too");
  if (!new_g) return;
  const double *gradient = read_vector("g", g, session->n);
  if (new_h) {
    check(trs_set_objective(session->solver, read_operator(session, HESSIAN, h), gradient));
    accept_objective(session, false);
  } else {
    check(trs_set_gradient(session->solver, gradient));
  }
}

// As read_operator, for an A with m rows.
static const trs_operator *read_rectangular(struct session *session, const mxArray *a, size_t m) {
  struct input *input = &session->spare[MATRIX];
  const size_t n = count_columns(a);
  if (mxIsCell(a)) {
    if (n != session->n)
      refuse("trs:size", "A{3} is %.0f, but the solver has %.0f unknowns", (double)n, (double)session->n);
    input->handle = persistent_copy(mxGetCell(a, APPLY));
    session->spare[TRANSPOSE].handle = persistent_copy(mxGetCell(a, APPLY_TRANSPOSE));
    check(trs_operator_rectangular_external((int64_t)m, (int64_t)n, &input->op));
    return input->op;
  }
  require_matrix(slot_name(MATRIX), a, m, session->n);
  const struct input *last = &session->inputs[MATRIX];
  const bool is_like_last = last->matrix && is_same_pattern(last->matrix, a);
  read_rectangular_matrix(slot_name(MATRIX), a, is_like_last ? last->op : NULL, &input->op);
  if (session->will_be_kept && mxIsSparse(a)) input->matrix = persistent_copy(a);
  return input->op;
}

// A new b alone goes with the operator in use, which lets the library keep its factorisation.
static void set_least_squares(struct session *session, const mxArray *a, const mxArray *b) {
  const trs_operator *last = session->inputs[MATRIX].op;
  if (last && is_absent(a)) {
    if (!is_absent(b)) check(trs_set_least_squares(session->solver, last, read_vector("b", b, session->m)));
    return;
  }
  if (!is_absent(a) && is_absent(b)) refuse("trs:argument", "a new A needs b too");
  const size_t m = mxIsNumeric(a) ? mxGetM(a) : length_of(b);
  const trs_operator *op = read_rectangular(session, a, m);
  check(trs_set_least_squares(session->solver, op, read_vector("b", b, m)));
  accept_objective(session, true);
  session->m = m;
}

static void set_objective(struct session *session, const mxArray *h, const mxArray *g, const mxArray *options) {
  if (has_option(options, "least_squares") ? option_is_on(options, "least_squares") : session->is_least_squares) {
    set_least_squares(session, h, g);
    return;
  }
  if (mxIsCell(h)) refuse("trs:class", "H is of class cell, which only the A of options.least_squares can be");
  set_quadratic(session, h, g);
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
}

// The field of the options that takes the ball's place, or NULL if there is none.
static const char *field_in_place_of_ball(const mxArray *options) {
  static const char *const fields[] = {"B", "weight", "misfit"};
  const char *found = NULL;
  for (size_t k = 0; k < sizeof fields / sizeof *fields; k++) {
    if (!option(options, fields[k])) continue;
    if (found) refuse("trs:argument", "options.%s and options.%s each replace the ball: give one", found, fields[k]);
    found = fields[k];
  }
  return found;
}

static void replace_ball(struct session *session, const mxArray *options) {
  if (option(options, "B")) {
    set_general(session, option(options, "B"), options);
  } else {
    check(option(options, "misfit") ? trs_set_misfit(session->solver, option_real(options, "misfit", 0))
                                    : trs_set_regularization(session->solver, option_real(options, "weight", 0),
                                                             option_real(options, "power", 0)));
    accept_input(session, CONSTRAINT);
  }
  session->has_radius = false;
  session->has_other_constraint = true;
}

static void set_constraint(struct session *session, const mxArray *radius, const mxArray *options) {
  require_with(options, "b", "B");
  require_with(options, "lower", "B");
  require_with(options, "upper", "B");
  require_with(options, "weight", "power");
  require_with(options, "power", "weight");
  const bool asks_for_sphere = option_is_on(options, "sphere");
  const char *field = field_in_place_of_ball(options);
  if (field) {
    if (!radius && option(options, "B")) refuse("trs:unsupported", "the check of curvature does not take options.B");
    if (!is_absent(radius) || asks_for_sphere)
      refuse("trs:argument", "options.%s replaces the ball or sphere: pass [] as the radius, and no options.sphere",
             field);
    replace_ball(session, options);
    return;
  }
  const bool is_sphere = has_option(options, "sphere") ? asks_for_sphere : session->is_sphere;
  if (!is_absent(radius) || session->has_radius) {
    const double size = is_absent(radius) ? session->radius : read_real("radius", radius);
    check(is_sphere ? trs_set_sphere(session->solver, size) : trs_set_ball(session->solver, size));
    accept_input(session, CONSTRAINT);
    session->radius = size;
    session->has_radius = true;
    session->has_other_constraint = false;
  } else if (radius && (!session->has_other_constraint || asks_for_sphere)) {
    refuse("trs:argument", "the radius is empty: give one, or else options.B, options.weight or options.misfit");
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
  set_objective(session, h, g, options);
  set_constraint(session, radius, options);
  set_norm(session, options);
  set_halfspace(session, options);
  set_equalities(session, options);
  set_hints(session, options);
  set_watchers(session, options);
  pass_library_options(options, session->solver);
}
