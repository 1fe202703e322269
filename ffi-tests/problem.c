#include "problem.h"

const char *const CLASS_NAMES[CLASSES] = {
    "interior",   "ball",           "hard ball", "zero gradient", "sphere",     "norm", "inverse norm",
    "both norms", "preconditioned", "general",   "half-space",    "equalities", "sparse equalities",
    "general with equalities",      "local",     "regularized",   "hard regularized"};
const char *const FORM_NAMES[DENSE + 1] = {"callback", "block", "external", "dense"};
const char *const MATRIX_FREE_METHODS[4] = {"auto", "lanczos", "bordered", "parametric"};

void reflect(const double *reflector, double *x, int64_t n) {
  double twice_along = 2 * dot(reflector, x, n);
  for (int64_t i = 0; i < n; i++) x[i] -= twice_along * reflector[i];
}

static void product(const Matrix *matrix, int64_t n, const double *x, double *y) {
  memcpy(y, x, (size_t)n * sizeof *y);
  reflect(matrix->reflector, y, n);
  for (int64_t i = 0; i < n; i++) y[i] *= matrix->spectrum[i];
  reflect(matrix->reflector, y, n);
}

int multiply(void *context, int64_t n, const double *x, double *y) {
  Matrix *matrix = context;
  if (++matrix->products == matrix->failing_product) return FAILURE_CODE;
  product(matrix, n, x, y);
  return 0;
}

static int multiply_block(void *matrix, int64_t n, int64_t count, const double *const *x, double *const *y) {
  int code = 0;
  CHECK(count >= 1);
  for (int64_t j = 0; j < count && code == 0; j++) code = multiply(matrix, n, x[j], y[j]);
  return code;
}

static bool has_both_norms(Class class) { return class == BOTH_NORMS || class == REGULARIZED; }

static bool has_norm(Class class) { return class == NORM || class == INVERSE_NORM || has_both_norms(class); }

bool is_regularized(Class class) { return class == REGULARIZED || class == HARD_REGULARIZED; }

// At a point whose norm is the radius, the multiplier is then 3, which is minus the lowest eigenvalue.
static double cubic_weight(const Problem *p) { return 3 / p->radius; }

bool is_general(Class class) { return class == GENERAL || class == GENERAL_EQUALITIES; }

int64_t equality_count(const Problem *p) {
  if (p->class == SPARSE_EQUALITIES) return p->n / 4;
  return p->class == EQUALITIES || p->class == GENERAL_EQUALITIES ? EQUALITY_COUNT : 0;
}

static void set_spectra(Problem *p) {
  // The ball's answer would be interior, so the sphere's multiplier is negative.
  double shift = p->class == INTERIOR || p->class == SPHERE ? 4 : 0;
  for (int role = TRS_ROLE_HESSIAN; role < ROLES; role++)
    p->matrices[role] = (Matrix){.reflector = p->reflector, .spectrum = marked(p->n)};
  for (int64_t i = 0; i < p->n; i++) {
    double h = shift + (i == 0 ? -3 : -1 + 8.0 * (double)i / (double)p->n);
    double m = has_norm(p->class) ? 1 + 0.25 * (double)(i % 5) : 1;
    p->matrices[TRS_ROLE_HESSIAN].spectrum[i] = h;
    p->matrices[TRS_ROLE_NORM].spectrum[i] = m;
    p->matrices[TRS_ROLE_NORM_INVERSE].spectrum[i] = 1 / m;
    // H + s B is positive definite for s between 3 and 6.
    p->matrices[TRS_ROLE_CONSTRAINT].spectrum[i] = h > 3 ? -0.5 : 1;
    p->matrices[TRS_ROLE_PRECONDITIONER].spectrum[i] = 1 / (h + 5);
  }
}

static void set_vectors(Problem *p) {
  int64_t n = p->n;
  for (int64_t i = 0; i < n; i++) {
    double t = (double)i, scale = 1 / sqrt((double)n);
    p->g[i] = p->class == ZERO_GRADIENT ? 0 : (1.5 + sin(t)) * scale;
    p->b[i] = 0.1 * cos(t) * scale;
    // With no part along the lowest eigenvector, the linear constraints leave no duality gap.
    p->rows[i] = i == 0 ? 0 : cos(3 * t) * scale;
    p->rows[n + i] = i == 0 ? 0 : scale;
  }
  if (p->class == HARD_BALL || p->class == HARD_REGULARIZED) p->g[0] = 0;
  double *vectors[] = {p->g, p->b, p->rows, p->rows + n};
  for (int k = 0; k < COUNT(vectors); k++) reflect(p->reflector, vectors[k], n);
}

// Each row has three entries. It shares a column with the next row, and reaches across to another rank's slice.
// It is orthogonal to the reflector and has no entry 0, so it is orthogonal to the lowest eigenvector too.
static void set_sparse_rows(Problem *p) {
  int64_t n = p->n, count = equality_count(p);
  const double *r = p->reflector;
  memset(p->rows, 0, (size_t)(count * n) * sizeof *p->rows);
  for (int64_t k = 0; k < count; k++) {
    double *row = p->rows + k * n;
    int64_t near = 1 + 2 * k, next = near + 2, far = n - 1 - k;
    row[near] = 2, row[next] = sin((double)k + 1);
    row[far] = -(row[near] * r[near] + row[next] * r[next]) / r[far];
    p->offsets[k] = cos((double)k) / sqrt((double)count);
  }
}

Problem *problem_new(Class class, int64_t n) {
  Problem *p = malloc(sizeof *p);
  CHECK(p != NULL);
  *p = (Problem){.class = class, .n = n, .radius = 2, .lower = -1, .upper = 2};
  int64_t rows = class == SPARSE_EQUALITIES ? equality_count(p) : EQUALITY_COUNT;
  p->reflector = marked(n), p->g = marked(n), p->b = marked(n), p->rows = marked(rows * n), p->x = marked(n);
  p->offsets = marked(rows), p->offsets[0] = -0.5, p->offsets[1] = 0.25;
  for (int64_t i = 0; i < n; i++) p->reflector[i] = 2 + cos(7.0 * (double)i);
  double length = sqrt(dot(p->reflector, p->reflector, n));
  for (int64_t i = 0; i < n; i++) p->reflector[i] /= length;
  set_spectra(p);
  set_vectors(p);
  if (class == SPARSE_EQUALITIES) set_sparse_rows(p);
  return p;
}

void problem_free(Problem *p) {
  for (int role = TRS_ROLE_HESSIAN; role < ROLES; role++) free(p->matrices[role].spectrum);
  free(p->reflector), free(p->g), free(p->b), free(p->rows), free(p->offsets), free(p->x), free(p);
}

void set_sparse_equalities(const Problem *p, trs_solver *solver, int64_t first, int64_t n) {
  int64_t count = equality_count(p), entries = 0;
  for (int64_t i = 0; i < count * p->n; i++) entries += p->rows[i] != 0;
  int64_t *row_start = calloc((size_t)(count + 1 + entries), sizeof *row_start);
  CHECK(row_start != NULL);
  int64_t *columns = row_start + count + 1;
  double *values = marked(entries);
  for (int64_t k = 0, next = 0; k < count; row_start[++k] = next) {
    const double *row = p->rows + k * p->n + first;
    for (int64_t i = 0; i < n; i++)
      if (row[i] != 0) columns[next] = i, values[next++] = row[i];
  }
  OK(trs_set_equalities_csr(solver, count, row_start, columns, values, 0, p->offsets));
  free(row_start), free(values);
}

static trs_operator *operator_for(Matrix *matrix, int64_t n, Form form) {
  trs_operator *op = NULL;
  if (form == CALLBACK) OK(trs_operator_callback(n, multiply, matrix, &op));
  if (form == BLOCK) OK(trs_operator_block(n, multiply_block, matrix, &op));
  if (form == EXTERNAL) OK(trs_operator_external(n, &op));
  if (form == DENSE) {
    double *values = marked(n * n), *unit = marked(n);
    for (int64_t j = 0; j < n; j++) {
      for (int64_t i = 0; i < n; i++) unit[i] = i == j;
      product(matrix, n, unit, values + j * n);
    }
    OK(trs_operator_dense(n, values, n, TRS_LOWER, &op));
    free(values), free(unit);
  }
  return op;
}

bool takes(const char *method, Class class, Form form) {
  if (strcmp(method, "lanczos") == 0) return !is_general(class) && (class != NORM || form == DENSE);
  if (strcmp(method, "parametric") == 0) return !is_general(class);
  return strcmp(method, "direct") != 0 || (form == DENSE && class != INVERSE_NORM);
}

trs_solver *solver_for(Problem *p, Form form, const char *method) {
  trs_solver *solver;
  trs_operator *op[ROLES] = {NULL};
  bool used[ROLES] = {[TRS_ROLE_HESSIAN] = true,
                      [TRS_ROLE_NORM] = p->class == NORM || has_both_norms(p->class),
                      [TRS_ROLE_NORM_INVERSE] = p->class == INVERSE_NORM || has_both_norms(p->class),
                      [TRS_ROLE_CONSTRAINT] = is_general(p->class),
                      [TRS_ROLE_PRECONDITIONER] = p->class == PRECONDITIONED};
  for (int role = 0; role < ROLES; role++)
    if (used[role]) op[role] = operator_for(&p->matrices[role], p->n, form);
  OK(trs_solver_new(p->n, &solver));
  OK(trs_set_string(solver, "method", method));
  OK(trs_set_objective(solver, op[TRS_ROLE_HESSIAN], p->g));
  OK(trs_set_norm(solver, op[TRS_ROLE_NORM], op[TRS_ROLE_NORM_INVERSE]));
  OK(trs_set_preconditioner(solver, op[TRS_ROLE_PRECONDITIONER]));
  set_radius(p, solver);
  if (is_general(p->class)) OK(trs_set_general(solver, op[TRS_ROLE_CONSTRAINT], p->b, p->lower, p->upper));
  if (p->class == HALFSPACE) OK(trs_set_halfspace(solver, p->rows, p->offsets[0]));
  if (p->class == SPARSE_EQUALITIES) set_sparse_equalities(p, solver, 0, p->n);
  else if (equality_count(p) > 0) OK(trs_set_equalities(solver, EQUALITY_COUNT, p->rows, p->offsets));
  for (int role = 0; role < ROLES; role++) trs_operator_free(op[role]);
  return solver;
}

void set_objective(Problem *p, trs_solver *solver, Form form) {
  trs_operator *h = operator_for(&p->matrices[TRS_ROLE_HESSIAN], p->n, form);
  OK(trs_set_objective(solver, h, p->g));
  trs_operator_free(h);
}

void set_radius(const Problem *p, trs_solver *solver) {
  if (is_regularized(p->class)) OK(trs_set_regularization(solver, cubic_weight(p), 3));
  else OK((p->class == SPHERE ? trs_set_sphere : trs_set_ball)(solver, p->radius));
}

trs_status solve(Problem *p, trs_solver *solver) {
  return (p->class == LOCAL ? trs_solve_local : trs_solve)(solver, p->x);
}

trs_status begin(Problem *p, trs_solver *solver) {
  return (p->class == LOCAL ? trs_begin_local : trs_begin)(solver, p->x);
}

void serve(Problem *p, const trs_task *task) {
  CHECK(task->kind == TRS_TASK_PRODUCT && task->role >= TRS_ROLE_HESSIAN && task->role < ROLES);
  CHECK(task->length == p->n && task->output_length == p->n);
  CHECK(task->input == task->inputs[0] && task->output == task->outputs[0]);
  CHECK(multiply_block(&p->matrices[task->role], p->n, task->count, task->inputs, task->outputs) == 0);
}

trs_status serve_to_the_end(Problem *p, trs_solver *solver, trs_status status) {
  for (; status == TRS_REQUEST; status = trs_resume(solver, p->x)) serve(p, trs_get_task(solver));
  return status;
}

// The matrix of the quadratic constraint, B or M.
static const Matrix *constraint_matrix(const Problem *p) {
  return &p->matrices[is_general(p->class) ? TRS_ROLE_CONSTRAINT : TRS_ROLE_NORM];
}

void check_feasible(const Problem *p, const trs_solver *solver) {
  const trs_result *result = trs_get_result(solver);
  int64_t n = p->n;
  double *image = marked(n);
  product(&p->matrices[TRS_ROLE_HESSIAN], n, p->x, image);
  double objective = dot(p->g, p->x, n) + dot(p->x, image, n) / 2;
  product(constraint_matrix(p), n, p->x, image);
  double quadratic = dot(p->x, image, n);
  double constraint = is_general(p->class) ? quadratic / 2 + dot(p->b, p->x, n) : sqrt(quadratic);
  if (is_regularized(p->class)) objective += cubic_weight(p) / 3 * pow(constraint, 3);
  CLOSE(result->objective, objective, 1e-8);
  CLOSE(result->constraint, constraint, 1e-10);
  CHECK(isnan(result->misfit) && result->transpose_products == 0);
  if (is_general(p->class)) CHECK(constraint >= p->lower - 1e-10 && constraint <= p->upper + 1e-10);
  else CHECK(is_regularized(p->class) || constraint <= p->radius * (1 + 1e-12));
  if (p->class == SPHERE) CLOSE(constraint, p->radius, 1e-12);
  if (p->class == HALFSPACE) CHECK(dot(p->rows, p->x, n) <= p->offsets[0] + 1e-12);
  for (int64_t k = 0; k < equality_count(p); k++) CLOSE(dot(p->rows + k * n, p->x, n), p->offsets[k], 1e-12);
  free(image);
}

static void check_stationary(const Problem *p, const trs_solver *solver) {
  const trs_result *result = trs_get_result(solver);
  int64_t n = p->n, count = equality_count(p);
  double *weights = marked(count), *residual = marked(n), *image = marked(n);
  if (count > 0) OK(trs_get_equality_multipliers(solver, count, weights));
  product(&p->matrices[TRS_ROLE_HESSIAN], n, p->x, residual);
  product(constraint_matrix(p), n, p->x, image);
  for (int64_t i = 0; i < n; i++) {
    residual[i] += p->g[i] + result->multiplier * (image[i] + (is_general(p->class) ? p->b[i] : 0));
    residual[i] += result->halfspace_multiplier * p->rows[i];
  }
  for (int64_t k = 0; k < count; k++)
    for (int64_t i = 0; i < n; i++) residual[i] += weights[k] * p->rows[k * n + i];
  CLOSE(sqrt(dot(residual, residual, n)), 0, 1e-7);
  free(weights), free(residual), free(image);
}

static void check_complementary(const Problem *p, const trs_result *result) {
  if (is_general(p->class)) {
    if (result->multiplier != 0) CLOSE(result->constraint, result->multiplier > 0 ? p->upper : p->lower, 1e-9);
  } else if (is_regularized(p->class)) {
    CLOSE(result->multiplier, cubic_weight(p) * result->constraint, 1e-9);
  } else if (p->class != SPHERE) {
    CHECK(result->multiplier >= 0);
    if (result->multiplier > 0) CLOSE(result->constraint, p->radius, 1e-9);
  }
  CHECK(result->halfspace_multiplier >= 0);
  if (result->halfspace_multiplier > 0) CLOSE(dot(p->rows, p->x, p->n), p->offsets[0], 1e-9);
}

// H + multiplier M is positive semidefinite. At a local minimiser it has one negative eigenvalue
// instead, and is positive on the tangent plane, which then means x'(H + multiplier M)^-1 x < 0.
static void check_curvature(const Problem *p, const trs_result *result) {
  double *coordinates = marked(p->n), inverse_form = 0;
  int negative = 0;
  memcpy(coordinates, p->x, (size_t)p->n * sizeof *coordinates);
  reflect(p->reflector, coordinates, p->n);
  for (int64_t i = 0; i < p->n; i++) {
    double eigenvalue =
        p->matrices[TRS_ROLE_HESSIAN].spectrum[i] + result->multiplier * constraint_matrix(p)->spectrum[i];
    negative += eigenvalue < -1e-7;
    inverse_form += coordinates[i] * coordinates[i] / eigenvalue;
  }
  CHECK(p->class == LOCAL ? negative == 1 && inverse_form < 0 : negative == 0);
  free(coordinates);
}

void check_optimal(const Problem *p, const trs_solver *solver) {
  const trs_result *result = trs_get_result(solver);
  check_feasible(p, solver);
  check_stationary(p, solver);
  check_complementary(p, result);
  check_curvature(p, result);
  CHECK(result->status == TRS_OK && result->callback_code == 0 && result->interruption == TRS_INTERRUPTION_NONE);
  if (p->class == LOCAL) return;
  CHECK(result->certified == 1 && result->lower_bound <= result->objective);
  CLOSE(result->lower_bound, result->objective, 1e-6 * fabs(result->objective));
}

void check_analysis(const Problem *p, const trs_solver *solver) {
  const trs_result *result = trs_get_result(solver);
  const double *h = p->matrices[TRS_ROLE_HESSIAN].spectrum, *s = constraint_matrix(p)->spectrum;
  double lower = -INFINITY, upper = INFINITY;
  for (int64_t i = 0; i < p->n; i++) {
    if (s[i] > 0) lower = fmax(lower, -h[i] / s[i]);
    else upper = fmin(upper, -h[i] / s[i]);
  }
  CLOSE(result->definite_lower, lower, 1e-7);
  if (is_general(p->class)) {
    CLOSE(result->definite_upper, upper, 1e-7);
    CHECK(result->definite_shift > lower && result->definite_shift < upper);
  } else {
    CHECK(result->definite_upper == INFINITY && isnan(result->definite_shift));
  }
  if (p->class == HALFSPACE) {
    CHECK(result->duality_gap == 0 && result->problem_case == TRS_CASE_UNKNOWN && !result->has_all_minimizers);
  } else {
    bool is_at_end = result->multiplier < lower + 1e-7;
    CHECK(result->problem_case == (is_at_end ? TRS_CASE_HARD_2 : TRS_CASE_EASY));
    CHECK((result->null_directions > 0) == is_at_end && result->has_all_minimizers && isnan(result->duality_gap));
  }
}
