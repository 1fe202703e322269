// One solver takes a sequence of objectives with the option remember, which may change only the speed.

#include "problem.h"

// With fewer unknowns the method auto would often form H and decompose it, and use nothing that it has learned.
// An emulated processor takes minutes over that many, so there some sequences do end in a decomposition.
#ifdef EMULATED
enum { N = 100, STEPS = 4 };
#else
enum { N = 500, STEPS = 6 };
#endif

// Adds a few large eigenvalues to H, which a preconditioner can learn, and which drift from step to step.
// The lowest eigenvalue stays, and with it the class of the problem.
static void drift(Problem *p, const Problem *first, int step) {
  const double *base = first->matrices[TRS_ROLE_HESSIAN].spectrum;
  for (int i = 0; i < N; i++) {
    double large = 100 * pow((double)i / N, 8) * (1 + 0.1 * sin(i + step));
    p->matrices[TRS_ROLE_HESSIAN].spectrum[i] = base[i] + large;
    p->g[i] = first->g[i] * (1 - 0.1 * step);
  }
}

static trs_solver *remembering(Problem *p, Form form, const char *method) {
  trs_solver *solver = solver_for(p, form, method);
  OK(trs_set_integer(solver, "remember", 1));
  OK(trs_set_string(solver, "certify", "always"));
  return solver;
}

static void solve_and_check(Problem *p, trs_solver *solver, Form form) {
  Matrix *h = &p->matrices[TRS_ROLE_HESSIAN];
  h->products = 0;
  OK(form == EXTERNAL ? serve_to_the_end(p, solver, begin(p, solver)) : solve(p, solver));
  check_optimal(p, solver);
  if (form != DENSE) CHECK(trs_get_result(solver)->products == h->products);
}

static void take_step(Problem *p, const Problem *first, int step, trs_solver *solver, Form form) {
  drift(p, first, step);
  set_objective(p, solver, form);
  solve_and_check(p, solver, form);
}

static void every_answer_is_optimal(Class class, Form form, const char *method) {
  if (!takes(method, class, form)) return;
  Problem *p = problem_new(class, N), *first = problem_new(class, N);
  trs_solver *solver = remembering(p, form, method);
  for (int step = 0; step < STEPS; step++) {
    describe("%s by %s, form %d, step %d", CLASS_NAMES[class], method, form, step);
    take_step(p, first, step, solver, form);
    // As after a rejected step.
    if (step == STEPS / 2 && !is_general(class) && class != LOCAL) {
      p->radius *= 0.75;
      set_radius(p, solver);
      solve_and_check(p, solver, form);
    }
  }
  trs_solver_free(solver), problem_free(p), problem_free(first);
}

static void same_as_callbacks(Class class, const char *method) {
  Problem *p = problem_new(class, N), *q = problem_new(class, N), *first = problem_new(class, N);
  trs_solver *forward = remembering(p, CALLBACK, method), *reverse = remembering(q, EXTERNAL, method);
  for (int step = 0; step < STEPS; step++) {
    describe("%s by %s in reverse, step %d", CLASS_NAMES[class], method, step);
    take_step(p, first, step, forward, CALLBACK);
    take_step(q, first, step, reverse, EXTERNAL);
    CHECK(same_bits(p->x, q->x, N) && trs_get_result(forward)->products == trs_get_result(reverse)->products);
  }
  trs_solver_free(forward), trs_solver_free(reverse), problem_free(p), problem_free(q), problem_free(first);
}

// The largest eigenvalue of all earlier objectives becomes the lowest, and g has no part along its eigenvector.
static void an_unrelated_objective(const char *method) {
  describe("an unrelated objective, by %s", method);
  Problem *p = problem_new(INTERIOR, N), *first = problem_new(INTERIOR, N);
  trs_solver *solver = remembering(p, CALLBACK, method);
  double *eigenvector = marked(N);
  for (int step = 0; step < STEPS; step++) take_step(p, first, step, solver, CALLBACK);
  for (int i = 0; i < N; i++) eigenvector[i] = (i == N - 1) - 2 * p->reflector[N - 1] * p->reflector[i];
  double along = dot(eigenvector, p->g, N);
  for (int i = 0; i < N; i++) p->g[i] -= along * eigenvector[i];
  p->matrices[TRS_ROLE_HESSIAN].spectrum[N - 1] = -1;
  set_objective(p, solver, CALLBACK);
  solve_and_check(p, solver, CALLBACK);
  CHECK(trs_get_result(solver)->kind == TRS_HARD_CASE);
  set_objective(p, solver, CALLBACK);
  RETURNS(TRS_NEGATIVE_CURVATURE, trs_check_curvature(solver, 0.5, p->x));
  // Every other eigenvalue is positive, so curvature below -1/2 takes half of the square of a unit vector.
  CHECK(pow(dot(eigenvector, p->x, N), 2) > 0.5);
  trs_solver_free(solver), problem_free(p), problem_free(first), free(eigenvector);
}

static void changes_between_steps(const char *method) {
  static const struct {
    const char *option;
    double value;
  } changes[] = {{"remember", 1},     {"tolerance", 1e-9}, {"seed", 5},    {"miss_probability", 1e-6},
                 {"max_vectors", 60}, {"remember", 0},     {"remember", 1}};
  Problem *p = problem_new(BALL, N), *first = problem_new(BALL, N);
  trs_solver *solver = remembering(p, CALLBACK, method);
  Matrix *h = &p->matrices[TRS_ROLE_HESSIAN];
  for (int k = 0; k < COUNT(changes); k++) {
    describe("%s = %g between steps, by %s", changes[k].option, changes[k].value, method);
    OK(trs_set_real(solver, changes[k].option, changes[k].value));
    for (int step = 0; step < 3; step++) take_step(p, first, step, solver, CALLBACK);
  }
  describe("a failure between steps, by %s", method);
  set_objective(p, solver, CALLBACK);
  h->failing_product = h->products + 3;
  RETURNS(TRS_ERROR_CALLBACK, solve(p, solver));
  h->failing_product = 0;
  for (int step = 0; step < 3; step++) take_step(p, first, step, solver, CALLBACK);
  trs_solver_free(solver), problem_free(p), problem_free(first);
}

void test_sequences(void) {
  for (Class class = 0; class < CLASSES; class++) {
    for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++)
      every_answer_is_optimal(class, CALLBACK, MATRIX_FREE_METHODS[k]);
    for (Form form = BLOCK; form <= DENSE; form++) every_answer_is_optimal(class, form, "auto");
    every_answer_is_optimal(class, DENSE, "direct");
  }
  for (int k = 0; k < COUNT(MATRIX_FREE_METHODS); k++) {
    same_as_callbacks(INTERIOR, MATRIX_FREE_METHODS[k]);
    same_as_callbacks(INVERSE_NORM, MATRIX_FREE_METHODS[k]);
    an_unrelated_objective(MATRIX_FREE_METHODS[k]);
    changes_between_steps(MATRIX_FREE_METHODS[k]);
  }
}
