// trs: global minimisers of g'x + x'Hx/2, for a symmetric H of any inertia.
// Generated from src/ffi by `make header`; do not edit. For C99 and later, and C++.
//
// PROBLEMS, with the equation of stationarity that fixes the signs of the multipliers
//
//   ball        ||x||_M <= radius                (H + multiplier M) x + g = 0, multiplier >= 0
//   sphere      ||x||_M = radius                 the same, with a multiplier of either sign
//   general     lower <= x'Bx/2 + b'x <= upper   Hx + g + multiplier (Bx + b) = 0,
//                                                multiplier >= 0 at upper, <= 0 at lower
//   A ball or sphere can also have
//   half-space  normal'x <= offset               which adds halfspace_multiplier normal
//   equalities  A x = c                          which add A'y
//
// USE
//
//   trs_minimize solves over a ball in one call, as do trs_minimize_dense and trs_minimize_batch for
//   small dense problems. For anything else (checks of the statuses left out):
//
//     trs_operator *h;
//     trs_solver *solver;
//     trs_operator_callback(n, multiply, context, &h);
//     trs_solver_new(n, &solver);
//     trs_set_objective(solver, h, g);
//     trs_set_ball(solver, radius);
//     if (trs_status_has_point(trs_solve(solver, x))) use(x, trs_get_result(solver)->objective);
//     else puts(trs_last_error());
//     trs_solver_free(solver);
//     trs_operator_free(h);
//
// INSIDE AN OUTER LOOP, such as a trust-region Newton method
//
//   Keep one solver. Call trs_set_objective at each new point, and only trs_set_ball after a
//   rejected step. Set these options:
//     tolerance            at each step, for instance to min(0.5, sqrt(||g||))
//     certify_below        to the loop's tolerance on ||g||
//     curvature_tolerance  to about half of the negative curvature that the loop would accept at
//                          a minimiser
//     remember             to 1 if a product costs more than about 10 ns for each unknown, or the
//                          variables are badly scaled
//   At a small gradient, solve once more or call trs_check_curvature, so that the loop never ends
//   at a saddle point.
//
// ERRORS
//
//   A call that is refused changes nothing, leaves its outputs untouched, and puts the cause in
//   trs_last_error. A solver stays usable after any status. The library never prints, and reports
//   a size that it cannot hold as TRS_ERROR_MEMORY. On x86-64 and AArch64 it sets the caller's
//   floating-point traps, rounding and flags aside, and puts them back for callbacks and on return.
//
// POINTERS AND OWNERSHIP
//
//   A vector has n doubles unless its call says otherwise, and needs only a double's alignment.
//   n may be 0, and an array with no entries may be NULL. Vectors, matrices and strings are checked
//   and copied during the call; the only pointers kept are callbacks and their contexts. x is only
//   written, at the end of a solve that has a point, and may be the array that held g. Free each
//   handle once, in any order: a solver keeps its operators alive.
//
// THREADS AND CALLBACKS
//
//   One thread at a time uses a solver, and it may move between threads between calls. Separate
//   solvers are independent and may share operators; a shared callback may then run concurrently.
//   Callbacks run on the thread that called the library, which starts no thread of its own unless
//   the option "threads" asks. No longjmp or exception may leave a callback. A callback may use
//   other solvers, but a call on its own is refused with TRS_ERROR_ARGUMENT.
//
// OPTIONS, with their defaults, for trs_set_real, trs_set_integer and trs_set_string
//
//   tolerance = 1e-8: a real from 0 to below 1
//       Stop when the residual of stationarity is at most tolerance * max(||g||, ||the multipliers'
//       terms|| / 1000), or at the level of rounding; in the M^-1 norm where that is at hand.
//   absolute_tolerance = 0: a finite real, at least 0
//       Also stop when that residual is at most this. In a ball or sphere, curvature above minus this
//       over the radius then counts as none.
//   gap_tolerance = 0: a real from 0 (off) to below 1
//       Also stop when objective - lower_bound is proven to be at most this share of the objective's
//       size, whatever the residual. It needs the certificate.
//   method = auto: auto, lanczos, bordered, direct or parametric
//       How to solve.
//   certify = auto: auto, always or never
//       auto checks global optimality within a budget of products, always for as long as any iteration
//       may run; never returns the best point of the Krylov space, as GLTR does.
//   certify_below = inf: a real, at least 0, or inf
//       Check global optimality only if the Euclidean norm of g is at most this. Otherwise the solve
//       is as with certify = never, and gap_tolerance has no effect.
//   curvature_tolerance = 0: a finite real, at least 0
//       In a ball or sphere of finite radius, curvature above minus this counts as none: the check
//       passes it, and no step is sent along it for its own sake. lower_bound allows for it.
//   miss_probability = 1e-4: a real from 1e-12 to 0.5
//       The most that the chance may be that a check by products passes a wrong point.
//   remember = 0: 0 or 1
//       Successive objectives are related, as in an outer loop, so learn a preconditioner from the
//       products of earlier ones. It changes the speed where there are no general or linear
//       constraints, and never the problem.
//   spectrum_lower_bound = -inf: a finite real, or -inf for none
//       A promise that H - spectrum_lower_bound * M is positive semidefinite (0 for Gauss-Newton). A
//       certificate that follows from it takes no check by products.
//   definite_shift = nan: a finite real, or nan for none
//       For a general constraint, an s that makes H + s B positive definite, which saves looking for
//       one.
//   max_products = 0: an integer, at least 0 (no limit)
//       Products with H, or with the A of least squares, in one solve, all told.
//   max_iterations = 0: an integer, at least 0 (no limit)
//       Steps of the method in one solve, without the certificate's.
//   max_boundary_iterations = -1: an integer, at least -1 (no limit)
//       Steps of lanczos after the one that meets a ball's boundary.
//   max_vectors = 0: an integer, 0 (as many as fit 1 GiB) or at least 4
//       Basis vectors of length n kept at once. With 0, a solve that stays inside the ball keeps far
//       fewer.
//   time_limit = 0: a real, at least 0 (no limit)
//       Seconds of wall-clock time for one solve, checked between iterations and while equalities and
//       norms are prepared.
//   steihaug_toint = 0: 0 or 1
//       With lanczos on a ball, stop where the conjugate-gradient path meets the boundary.
//   objective_floor = -inf: a finite real, or -inf for none
//       Stop at the first feasible iterate whose objective is below this.
//   fraction_optimal = 1: a real above 0, at most 1
//       With lanczos on the boundary, return the earliest iterate that has this share of the final
//       decrease.
//   gltr_stop = -1: a real, at least 0, or -1 for off
//       With lanczos, stop at the iteration where GALAHAD's GLTR does when its rminvr_zero is this.
//       The point is then not certified.
//   details = 0: 0 or 1
//       Also keep the gradient Hx + g at the returned point, and lanczos's estimates of curvature and
//       the size of its basis.
//   analyze = 0: 0 or 1
//       After a successful solve, also find the interval where H + s B is positive semidefinite, the
//       case, all the minimisers, and a half-space's duality gap. Each eigenvector takes a further
//       solve.
//   max_null_directions = 16: an integer, at least 1
//       The most eigenvectors of one eigenvalue that analyze keeps.
//   block_requests = 0: 0 or 1
//       Let reverse communication ask for two products with H at once.
//   yield_interval = 0: a real, at least 0 (never)
//       Let reverse communication also return with nothing to do, once it has run for this many
//       seconds, so that the caller can handle a signal or cancel. It never changes the answer.
//   threads = 1: an integer from 0 (all cores) to 1024
//       Threads for stored matrices, vector kernels and factorisations. Callbacks always run on the
//       caller's thread.
//   seed = 0: any integer
//       Of the random starts: equal input gives equal bits.

#ifndef TRS_H
#define TRS_H

#include <stdint.h>

// Flag of a rectangular matrix: the arrays hold its transpose, so a dense matrix is given by rows and
// a sparse one by columns (CSC). m and n are still those of A.
#define TRS_TRANSPOSED 16

// Flag of a stored matrix: indices count from 1. With no flags, they count from 0 and the whole matrix is read.
#define TRS_ONE_BASED 1

// Flag of a stored matrix: read only the entries with row >= column, and mirror them.
#define TRS_LOWER 2

// Flag of a stored matrix: read only the entries with row <= column, and mirror them.
#define TRS_UPPER 4

// Flag of a stored matrix: read the whole of A, which need not be symmetric in its values or its
// pattern, and store (A + A')/2. For a Hessian from differences. Not with TRS_LOWER or TRS_UPPER.
#define TRS_SYMMETRIZE 8

// Kind of point: the quadratic constraint is inactive, and its multiplier is 0.
#define TRS_INTERIOR 0

// Kind of point: the quadratic constraint is active.
#define TRS_BOUNDARY 1

// Kind of point: the constraint is active and H + multiplier M is singular, to 1e-6 of the multiplier or to rounding.
#define TRS_HARD_CASE 2

// Kind of point: a local, non-global minimiser over the ball or sphere.
#define TRS_LOCAL 3

// The solve was not cut short.
#define TRS_INTERRUPTION_NONE 0

// "max_products" was reached.
#define TRS_INTERRUPTION_PRODUCTS 1

// "time_limit" was reached.
#define TRS_INTERRUPTION_TIME 2

// "max_iterations" was reached.
#define TRS_INTERRUPTION_ITERATIONS 3

// "max_boundary_iterations" was reached.
#define TRS_INTERRUPTION_BOUNDARY_ITERATIONS 4

// The monitor asked to stop.
#define TRS_INTERRUPTION_MONITOR 5

// The conjugate-gradient path met the boundary, with "steihaug_toint" on.
#define TRS_INTERRUPTION_STEIHAUG_TOINT 6

// The objective fell below "objective_floor".
#define TRS_INTERRUPTION_OBJECTIVE_FLOOR 7

// An earlier iterate gave the share "fraction_optimal" of the decrease.
#define TRS_INTERRUPTION_FRACTION 8

// GLTR would stop here, with "gltr_stop" on.
#define TRS_INTERRUPTION_GLTR_STOP 9

// No method gave an answer: the solve needed none, or it failed.
#define TRS_METHOD_AUTO 0

// One pass of Lanczos from the gradient.
#define TRS_METHOD_LANCZOS 1

// The parametric eigenvalue method, on one restarted subspace.
#define TRS_METHOD_BORDERED 2

// Factorisations of a stored matrix, or a dense eigendecomposition.
#define TRS_METHOD_DIRECT 3

// The parametric eigenvalue method with its outer iteration on t, as the papers have it.
#define TRS_METHOD_PARAMETRIC 4

// The case is not known, as without the option "analyze".
#define TRS_CASE_UNKNOWN -1

// The linear terms are orthogonal to the null vectors at neither end of the interval of definiteness.
#define TRS_CASE_EASY 0

// They are at one end, and the multiplier is inside the interval. The minimiser is unique.
#define TRS_CASE_HARD_1 1

// The multiplier is at an end of that interval.
#define TRS_CASE_HARD_2 2

// Kind of task: nothing is wanted. With TRS_REQUEST it comes only from the option "yield_interval".
#define TRS_TASK_NONE 0

// Kind of task: set each output to the operator in the task's role times the matching input.
#define TRS_TASK_PRODUCT 1

// Kind of task: replace each value of output by its sum over all ranks. input is the same array.
// It comes only after trs_set_distribution with a NULL sum.
#define TRS_TASK_SUM 2

// Role in a task that is not a product.
#define TRS_ROLE_NONE 0

// Role in a product: H.
#define TRS_ROLE_HESSIAN 1

// Role in a product: M.
#define TRS_ROLE_NORM 2

// Role in a product: the inverse of M.
#define TRS_ROLE_NORM_INVERSE 3

// Role in a product: B.
#define TRS_ROLE_CONSTRAINT 4

// Role in a product: the preconditioner.
#define TRS_ROLE_PRECONDITIONER 5

// Role in a product: the m by n matrix A of least squares.
#define TRS_ROLE_MATRIX 6

// Role in a product: the transpose of A.
#define TRS_ROLE_TRANSPOSE 7

// A linear map on vectors of length n, which is symmetric unless it was made as a rectangular one. It is
// immutable, and solvers and threads may share it.
typedef struct trs_operator trs_operator;

// A problem, its options, its workspace, its result, and what earlier solves learned.
typedef struct trs_solver trs_solver;

// How a call ended: TRS_OK, another outcome of a solve (positive), or an error (negative).
typedef int32_t trs_status;

// Sets y = A x, and returns 0; anything else ends the solve with TRS_ERROR_CALLBACK. x and y never
// overlap, y arrives undefined, and neither may be kept.
typedef int (*trs_apply_fn)(void *context, int64_t n, const double *x, double *y);

// A product with an m by n matrix A, or with its transpose; both are given A's m and n. It returns 0;
// anything else ends the solve with TRS_ERROR_CALLBACK. x and y never overlap, y arrives undefined,
// and neither may be kept.
typedef int (*trs_product_fn)(void *context, int64_t m, int64_t n, const double *x, double *y);

// As trs_apply_fn, for count >= 1 vectors at once: y[j] = A x[j].
typedef int (*trs_apply_block_fn)(void *context,
                                  int64_t n,
                                  int64_t count,
                                  const double *const *x,
                                  double *const *y);

// The state of a running solve. Later releases may append fields.
typedef struct trs_progress {
  // Steps of the method so far; it stands still while the certificate runs.
  int64_t iteration;
  // Products with H so far.
  int64_t products;
  // The objective at the current point.
  double objective;
  // A proven lower bound on the optimum; -INFINITY while there is none.
  double dual_bound;
  // The current multiplier.
  double multiplier;
  // The residual of stationarity, over the scale that "tolerance" multiplies.
  double residual;
  // The corner of D(t) = [t g'; g H], in an iteration of the method "parametric"; NaN otherwise.
  double t;
  // The dual function k(t) there, whose greatest value is twice the optimum; NaN otherwise.
  double k;
} trs_progress;

// Sees each iteration. Anything but 0 ends the solve with TRS_STOPPED. progress may not be kept.
typedef int (*trs_monitor_fn)(void *context, const struct trs_progress *progress);

// Takes one line of the log, without a line ending. line may not be kept.
typedef void (*trs_log_fn)(void *context, const char *line);

// Replaces each of count values by its sum over all ranks, with the same bits on each rank, and
// returns 0: MPI_Allreduce with MPI_IN_PLACE and MPI_SUM.
typedef int (*trs_sum_fn)(void *context, int64_t count, double *values);

// The outcome of the last solve. A real that has no meaning for it is NaN; the counts are right
// after an error too. The solver owns it, so later releases may append fields.
typedef struct trs_result {
  // g'x + x'Hx/2 or ||Ax - b||^2/2, with any regularisation's term; ||x||_M under a bound on the misfit.
  double objective;
  // No feasible point is below it; -INFINITY unless certified.
  double lower_bound;
  // Of the ball, sphere, regularisation or general constraint. Under a bound on the misfit, it is the
  // lambda of A'(Ax - b) + lambda M x = 0.
  double multiplier;
  // Of the half-space; 0 for a point found without one.
  double halfspace_multiplier;
  // ||x||_M; x'Bx/2 + b'x for a general constraint; ||Ax - b|| under a bound on that.
  double constraint;
  // Of stationarity, over the scale that "tolerance" multiplies.
  double residual;
  // With H or A, in this solve, the certificate's included.
  int64_t products;
  // With M, its inverse, or B.
  int64_t constraint_products;
  // Cholesky factorisations, failed ones included, and dense decompositions.
  int64_t factorizations;
  // Steps of the method, without the certificate's.
  int64_t iterations;
  // TRS_INTERIOR, TRS_BOUNDARY, TRS_HARD_CASE or TRS_LOCAL, if there is a point.
  int32_t kind;
  // 1 if global optimality was checked and holds.
  int32_t certified;
  // Of the last solve; TRS_ERROR_ARGUMENT before the first.
  trs_status status;
  // What a failing callback returned, else 0.
  int32_t callback_code;
  // Applications of the preconditioner.
  int64_t preconditioner_products;
  // The lowest Ritz value, an upper bound on the lowest eigenvalue of the pencil (H, M).
  // This and the next three come from the method "lanczos", with the option "details".
  double curvature_lowest;
  // The newest pivot of the Lanczos tridiagonal, or the first that is not positive.
  double curvature_pivot;
  // p'Hp for the conjugate-gradient direction p of that pivot.
  double curvature_along_direction;
  // p'Hp / p'Mp for the same direction.
  double curvature_rayleigh;
  // The limit or rule that cut the solve short: a TRS_INTERRUPTION_ constant.
  int32_t interruption;
  // The method that gave the answer: a TRS_METHOD_ constant.
  int32_t method;
  // For a half-space, 1 if the Lagrangian dual attains the optimum and 0 if not; -1 if not known.
  int32_t strong_duality;
  // A TRS_CASE_ constant, from the option "analyze".
  int32_t problem_case;
  // The corner of D(t) = [t g'; g H] for which (1, x) is the lowest eigenvector: -multiplier - g'x.
  // NaN with linear constraints, and for a general constraint with a linear term.
  double t;
  // For a general constraint, an s that makes H + s B positive definite. Without the option
  // "analyze", a factorisation shows that only to rounding.
  double definite_shift;
  // For a half-space, how far the Lagrangian dual's optimum is below the objective. It is 0 with
  // strong duality, and otherwise needs the option "analyze".
  double duality_gap;
  // The least s that makes H + s B, or H + s M, positive semidefinite, within the null space of
  // any equalities. It may be -INFINITY. This and the next three come from the option "analyze".
  double definite_lower;
  // The greatest such s, or INFINITY. Between the two the matrix is definite, unless H and B share a null vector.
  double definite_upper;
  // How many null directions trs_get_minimizers has.
  int64_t null_directions;
  // 1 if they and the least-norm part are known to give every global minimiser.
  int32_t has_all_minimizers;
  // How many Lanczos vectors the method "lanczos" ended with, or "fraction_optimal" chose. It needs
  // the option "details", and is 0 if not known.
  int64_t basis_size;
  // Under least squares, ||Ax - b||. Where no point meets a bound on it, the least that was found.
  double misfit;
  // With A'.
  int64_t transpose_products;
} trs_result;

// What a solve by reverse communication wants. Its vectors are the solver's, lent until the solve
// is resumed or abandoned. The solver owns it, so later releases may append fields; a new kind of
// task reaches only callers who ask for it.
typedef struct trs_task {
  // A TRS_TASK_ constant.
  int32_t kind;
  // A TRS_ROLE_ constant.
  int32_t role;
  // The number of inputs, and of outputs. Above 1 only with the option "block_requests".
  int64_t count;
  // The entries in each input: n for a product, and m for one with the transpose of A.
  int64_t length;
  // inputs[0].
  const double *input;
  // outputs[0].
  double *output;
  // The count vectors to read.
  const double *const *inputs;
  // The count vectors to write.
  double *const *outputs;
  // The entries in each output. It differs from length only in a product with A or its transpose.
  int64_t output_length;
} trs_task;

// Done. After a solve, x meets the tolerance and, unless "certify" or "certify_below" rules the check out,
// is certified.
#define TRS_OK 0

// A limit on products, iterations or time was reached; x is the best feasible point so far.
#define TRS_LIMIT 1

// The monitor, or an early stopping rule among the options, ended the solve; x is feasible.
#define TRS_STOPPED 2

// Rounding, noise in the products or a stalled iteration keeps the tolerance out of reach; x is the best
// feasible point.
#define TRS_INACCURATE 3

// No point meets the constraints.
#define TRS_INFEASIBLE 4

// The objective has no lower bound on the feasible set.
#define TRS_UNBOUNDED 5

// The result's objective is the infimum, which no point attains.
#define TRS_UNATTAINED 6

// From a local solve: there is no local, non-global minimiser.
#define TRS_NO_LOCAL_MINIMIZER 7

// Reverse communication: do what trs_get_task says, then call trs_resume.
#define TRS_REQUEST 8

// x meets the tolerance and nothing better was found, but the check of global optimality ran out of budget
// or met only rounding.
#define TRS_UNCERTIFIED 9

// The solve ended with no feasible point to give: a limit, trs_cancel, or a problem too degenerate to classify.
#define TRS_UNDECIDED 10

// From trs_check_curvature: H has curvature below minus the tolerance, along the direction that was written.
#define TRS_NEGATIVE_CURVATURE 11

// A null pointer; a bad size, index, radius or option; a call out of order.
#define TRS_ERROR_ARGUMENT -1

// NaN or infinity in the data or in a product, or a solution that overflows.
#define TRS_ERROR_NOT_FINITE -2

// A callback returned non-zero, or trs_fail was called; the result has the code.
#define TRS_ERROR_CALLBACK -3

// A matrix or callback is not symmetric, or A' is not the transpose of A, beyond rounding and noise.
#define TRS_ERROR_NOT_SYMMETRIC -4

// M is not positive definite, or its inverse not positive semidefinite.
#define TRS_ERROR_NORM -5

// An allocation would fail.
#define TRS_ERROR_MEMORY -6

// The method cannot take this problem, or no method can; the message says what to change.
#define TRS_ERROR_UNSUPPORTED -7

// A defect in the library, caught before it could do harm.
#define TRS_ERROR_INTERNAL -8

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The common case in one call: writes to x the global minimiser over ||x|| <= radius, with default
// options. multiplier and objective may be NULL; like x, they are written only with a point.
// Where outputs overlap, the later argument is the one that is kept.
trs_status trs_minimize(int64_t n,
                        trs_apply_fn hessian,
                        void *context,
                        const double *g,
                        double radius,
                        double *x,
                        double *multiplier,
                        double *objective);

// Writes a global minimiser to x, if the status has a point. trs_get_result tells the rest.
trs_status trs_solve(struct trs_solver *solver, double *x);

// As trs_solve, for the local, non-global minimiser over a ball or sphere. There is at most one.
trs_status trs_solve_local(struct trs_solver *solver, double *x);

// Asks whether the lowest eigenvalue of (H, M) is at least -tolerance, within the null space of any equalities.
// It needs no ball or sphere, and ignores one that is set, with its half-space.
//   TRS_OK: it is, to rounding. No eigenvalue is below the result's lower_bound, and direction is set to 0.
//   TRS_NEGATIVE_CURVATURE: direction is set to a d with ||d||_M = 1 and g'd <= 0. The result's objective
//     is d'Hd, which is below -tolerance.
//   TRS_UNDECIDED: a limit or rounding left the question open, and direction is untouched.
trs_status trs_check_curvature(struct trs_solver *solver,
                               double tolerance,
                               double *direction);

// As trs_minimize, for a dense H by columns, with the leading_dimension and flags of trs_operator_dense.
// Up to n = 24 it needs no heap, and a Cholesky factorisation certifies the answer.
trs_status trs_minimize_dense(int64_t n,
                              const double *h,
                              int64_t leading_dimension,
                              uint32_t flags,
                              const double *g,
                              double radius,
                              double *x,
                              double *multiplier,
                              double *objective);

// As trs_minimize_dense, for count problems that lie one after another in each array: problem k has
// its H at h + k n n, with a leading dimension of n, and its g and x at k n. Small ones are solved
// several at a time in SIMD registers, each with the result that it would have alone.
//
// A problem with no point, such as one with a NaN or a bad radius, gets its own status, leaves its
// x, multiplier and objective untouched, and spoils no other. The call returns TRS_OK if every status
// is that, and otherwise the first other one; trs_last_error then names that problem, counted from 0.
// If the call itself is refused, for a size, the flags or a pointer, it writes nothing.
//
// multipliers, objectives and statuses may be NULL. x may be the array g, and multipliers or
// objectives the array radii; no other output may overlap an input.
trs_status trs_minimize_batch(int64_t n,
                              int64_t count,
                              const double *h,
                              uint32_t flags,
                              const double *g,
                              const double *radii,
                              double *x,
                              double *multipliers,
                              double *objectives,
                              trs_status *statuses);

// A solver for n unknowns, with default options. Give it an objective and a constraint, and then
// solve. Reuse it: it keeps its workspace, and a new radius costs next to no products.
trs_status trs_solver_new(int64_t n, struct trs_solver **out);

// Frees a solver, also in the middle of reverse communication, and joins its threads. NULL is
// harmless. From the solver's own callback, it takes effect when the solve has returned.
void trs_solver_free(struct trs_solver *solver);

// Sets H and g, and drops what earlier solves learned, even for the same operator: that is how to
// say that the data behind a callback has changed.
trs_status trs_set_objective(struct trs_solver *solver, const struct trs_operator *h, const double *g);

// Replaces g, and keeps what is known of H.
trs_status trs_set_gradient(struct trs_solver *solver, const double *g);

// Replaces the objective by ||Ax - b||^2/2, which is then what the result reports. a has m rows, and b
// has m entries; a symmetric operator will do too. "tolerance" bounds the objective's relative error,
// down to rounding, and products counts those with A. Of several minimisers, the one of least norm is
// returned. It combines with a ball, a regularisation or a bound on the misfit, and with a norm. What
// earlier solves learned is dropped, except the factorisation of the same stored operator.
trs_status trs_set_least_squares(struct trs_solver *solver, const struct trs_operator *a, const double *b);

// Under least squares, replaces the constraint and exchanges the roles: finds the least ||x||_M with
// ||Ax - b|| <= level. The result's objective is then ||x||_M, and its constraint ||Ax - b||. A level
// that cannot be reached gives TRS_INFEASIBLE, and the least misfit. A new level keeps what was learned.
trs_status trs_set_misfit(struct trs_solver *solver, double level);

// Sets the norm ||x||_M = sqrt(x'Mx) of a ball or sphere, and drops what earlier solves learned.
// Either operator is enough, and m defines the norm when both are given; with both NULL it is the
// Euclidean norm. A semidefinite m_inverse confines x to its range.
trs_status trs_set_norm(struct trs_solver *solver,
                        const struct trs_operator *m,
                        const struct trs_operator *m_inverse);

// Replaces the constraint by ||x||_M <= radius, which may be 0 or INFINITY. What was learned is kept.
trs_status trs_set_ball(struct trs_solver *solver, double radius);

// Replaces the constraint by ||x||_M = radius, which may be 0. What was learned is kept.
trs_status trs_set_sphere(struct trs_solver *solver, double radius);

// Replaces the constraint: minimises the objective + weight/power * ||x||_M^power, for weight > 0 and
// power >= 2. The result's objective and lower_bound include that term, constraint is ||x||_M, and
// multiplier is weight * ||x||_M^(power - 2). A new weight keeps what was learned.
trs_status trs_set_regularization(struct trs_solver *solver, double weight, double power);

// Replaces the constraint by lower <= x'Bx/2 + b'x <= upper, for B of any inertia. b may be NULL,
// and the bounds infinite. A solve refuses it together with a norm or a half-space. With the same
// operator as before, what was learned is kept, unless the data behind a callback has changed.
trs_status trs_set_general(struct trs_solver *solver,
                           const struct trs_operator *b_matrix,
                           const double *b,
                           double lower,
                           double upper);

// Adds normal'x <= offset to a ball or sphere, in place of any earlier half-space. A NULL normal
// removes it, so a rank that owns no entries passes any other pointer to set one.
trs_status trs_set_halfspace(struct trs_solver *solver, const double *normal, double offset);

// Adds count equalities A x = c to the constraint, in place of any earlier ones; a count of 0
// removes them. Row i of A starts at rows[i * n]. The rows may be dependent.
trs_status trs_set_equalities(struct trs_solver *solver, int64_t count, const double *rows, const double *c);

// As trs_set_equalities, for a sparse A in compressed rows, of which there may be thousands.
// row_start has count + 1 entries. A row's entries may come in any order, and duplicates add up.
// flags is 0 or TRS_ONE_BASED. With distributed vectors, each rank gives all rows, and of them the
// columns of its own slice, counted from the start of that.
trs_status trs_set_equalities_csr(struct trs_solver *solver,
                                  int64_t count,
                                  const int64_t *row_start,
                                  const int64_t *columns,
                                  const double *values,
                                  uint32_t flags,
                                  const double *c);

// As trs_set_equalities_csr, with 32-bit indices.
trs_status trs_set_equalities_csr32(struct trs_solver *solver,
                                    int64_t count,
                                    const int32_t *row_start,
                                    const int32_t *columns,
                                    const double *values,
                                    uint32_t flags,
                                    const double *c);

// Sets a positive definite approximation to the inverse of H + multiplier M, for the method
// "bordered". It changes the speed and never the problem. NULL removes it.
trs_status trs_set_preconditioner(struct trs_solver *solver, const struct trs_operator *preconditioner);

// Sets a guess at the solution, such as the last outer iteration's step, for the method "bordered".
// It need not be feasible, and stays until it is replaced. NULL removes it.
trs_status trs_set_start(struct trs_solver *solver, const double *start);

// The m by n matrix A of trs_set_least_squares. apply sets y = A x, and apply_transpose sets y = A'x.
// The context must outlive every solver that uses the operator.
trs_status trs_operator_rectangular_callback(int64_t m,
                                             int64_t n,
                                             trs_product_fn apply,
                                             trs_product_fn apply_transpose,
                                             void *context,
                                             struct trs_operator **out);

// An m by n matrix that the caller applies on request, as TRS_ROLE_MATRIX and TRS_ROLE_TRANSPOSE: see trs_begin.
trs_status trs_operator_rectangular_external(int64_t m,
                                             int64_t n,
                                             struct trs_operator **out);

// A dense m by n matrix by columns: entry (i, j) is values[i + j * leading_dimension], where
// leading_dimension >= m. With TRS_TRANSPOSED it is values[j + i * leading_dimension], and
// leading_dimension >= n.
trs_status trs_operator_rectangular_dense(int64_t m,
                                          int64_t n,
                                          const double *values,
                                          int64_t leading_dimension,
                                          uint32_t flags,
                                          struct trs_operator **out);

// A sparse m by n matrix by rows, as in trs_operator_csr: row_start has m + 1 entries. With
// TRS_TRANSPOSED it is by columns, and row_start has n + 1.
trs_status trs_operator_rectangular_csr(int64_t m,
                                        int64_t n,
                                        const int64_t *row_start,
                                        const int64_t *columns,
                                        const double *values,
                                        uint32_t flags,
                                        struct trs_operator **out);

// As trs_operator_rectangular_csr, with 32-bit indices.
trs_status trs_operator_rectangular_csr32(int64_t m,
                                          int64_t n,
                                          const int32_t *row_start,
                                          const int32_t *columns,
                                          const double *values,
                                          uint32_t flags,
                                          struct trs_operator **out);

// The map that apply computes. The context must outlive every solver that uses the operator.
trs_status trs_operator_callback(int64_t n, trs_apply_fn apply, void *context, struct trs_operator **out);

// As trs_operator_callback, for several vectors at once. The solve and its certificate can then
// share a sweep over the caller's data.
trs_status trs_operator_block(int64_t n,
                              trs_apply_block_fn apply_block,
                              void *context,
                              struct trs_operator **out);

// A map that the caller applies on request: see trs_begin. One such operator can fill several roles.
trs_status trs_operator_external(int64_t n, struct trs_operator **out);

// The diagonal matrix with these n entries.
trs_status trs_operator_diagonal(int64_t n, const double *values, struct trs_operator **out);

// A dense matrix by columns: entry (i, j) is values[i + j * leading_dimension], where
// leading_dimension >= n. For one stored by rows, exchange TRS_LOWER with TRS_UPPER.
trs_status trs_operator_dense(int64_t n,
                              const double *values,
                              int64_t leading_dimension,
                              uint32_t flags,
                              struct trs_operator **out);

// A sparse matrix by rows: row_start has n + 1 entries, and row i has the columns and values from
// row_start[i] to before row_start[i + 1]. Columns may come in any order, and duplicates add up.
// For one stored by columns (CSC), exchange TRS_LOWER with TRS_UPPER.
trs_status trs_operator_csr(int64_t n,
                            const int64_t *row_start,
                            const int64_t *columns,
                            const double *values,
                            uint32_t flags,
                            struct trs_operator **out);

// As trs_operator_csr, with 32-bit indices.
trs_status trs_operator_csr32(int64_t n,
                              const int32_t *row_start,
                              const int32_t *columns,
                              const double *values,
                              uint32_t flags,
                              struct trs_operator **out);

// A sparse matrix from count entries (rows[k], columns[k], values[k]), in any order. Duplicates add up.
trs_status trs_operator_coo(int64_t n,
                            int64_t count,
                            const int64_t *rows,
                            const int64_t *columns,
                            const double *values,
                            uint32_t flags,
                            struct trs_operator **out);

// As trs_operator_coo, with 32-bit indices.
trs_status trs_operator_coo32(int64_t n,
                              int64_t count,
                              const int32_t *rows,
                              const int32_t *columns,
                              const double *values,
                              uint32_t flags,
                              struct trs_operator **out);

// A new matrix like the stored op, with count new values laid out as op's were given, and read with
// op's flags. A sparse pattern is then sorted and analysed only once. op is unchanged.
trs_status trs_operator_with_values(const struct trs_operator *op,
                                    int64_t count,
                                    const double *values,
                                    struct trs_operator **out);

// Frees the handle; solvers that use the operator keep it alive. NULL is harmless.
void trs_operator_free(struct trs_operator *op);

// Sets an option from the list at the top. A whole value also serves an integer option.
trs_status trs_set_real(struct trs_solver *solver, const char *option, double value);

// Sets an integer option, a switch (0 or 1) or a real option.
trs_status trs_set_integer(struct trs_solver *solver, const char *option, int64_t value);

// Sets an option that has named choices, such as "method" to "lanczos".
trs_status trs_set_string(struct trs_solver *solver, const char *option, const char *value);

// Has monitor called after each iteration. NULL removes it.
trs_status trs_set_monitor(struct trs_solver *solver, trs_monitor_fn monitor, void *context);

// Has write_line given a heading, and then one aligned line for each iteration. NULL removes it.
trs_status trs_set_log(struct trs_solver *solver, trs_log_fn write_line, void *context);

// Declares every vector to be this rank's slice, of length n from offset, of one with global_size
// entries. With a NULL sum, each sum is a TRS_TASK_SUM of reverse communication.
//
// Call it before setting any vector, so that a NaN on one rank ends the solve on all. All ranks then
// make the same calls with the same options and scalars, and pass NULL for an optional vector
// either all or none. Operators are callbacks, external or diagonal.
trs_status trs_set_distribution(struct trs_solver *solver,
                                int64_t offset,
                                int64_t global_size,
                                trs_sum_fn sum,
                                void *context);

// The solver's result, at one address until the solver is freed; each solve rewrites it. NULL for NULL.
const struct trs_result *trs_get_result(const struct trs_solver *solver);

// Writes the n entries of Hx + g, or of A'(Ax - b), at the last solve's point. That solve needs the option
// "details".
trs_status trs_get_gradient(const struct trs_solver *solver, double *out);

// Writes the multipliers y of the count equalities at the last solve's point. They add A'y to the
// equation of stationarity.
trs_status trs_get_equality_multipliers(const struct trs_solver *solver, int64_t count, double *out);

// Writes the set of the last solve's global minimisers, which needs the option "analyze". Each is
// least_norm plus a combination of the directions that meets the constraint as x does. least_norm
// takes n entries, and directions takes count vectors of n entries, one after another. count is the
// result's null_directions; if that is 0, directions may be NULL.
trs_status trs_get_minimizers(const struct trs_solver *solver,
                              double *least_norm,
                              int64_t count,
                              double *directions);

// "interior", "boundary", "hard case", "local" or "unknown". The string is static.
const char *trs_kind_name(int32_t kind);

// A method's name as the option "method" takes it, or "unknown". The string is static.
const char *trs_method_name(int32_t method);

// As trs_solve, but returns TRS_REQUEST whenever it wants a product with an external operator:
//
//   const trs_task *task = trs_get_task(solver);
//   for (status = trs_begin(solver, x); status == TRS_REQUEST; status = trs_resume(solver, x))
//     multiply(task->role, task->input, task->output);
//
// The answer has the same bits as with callbacks. Only the call that ends the solve writes its x.
// Until then, calls that set anything are refused. A solve already under way is abandoned.
trs_status trs_begin(struct trs_solver *solver, double *x);

// As trs_begin, for what trs_solve_local finds.
trs_status trs_begin_local(struct trs_solver *solver, double *x);

// As trs_begin, for trs_check_curvature.
trs_status trs_begin_check_curvature(struct trs_solver *solver, double tolerance, double *direction);

// The solver's task, at one address until the solver is freed; each request rewrites it. NULL for NULL.
const struct trs_task *trs_get_task(const struct trs_solver *solver);

// Goes on after the task is done, to the next request or the end.
trs_status trs_resume(struct trs_solver *solver, double *x);

// Goes on after a task that could not be done, as if a callback had returned the non-zero code.
// With distributed vectors, requests continue until a sum has told the other ranks.
trs_status trs_fail(struct trs_solver *solver, int32_t code, double *x);

// Abandons the solve under way, if any, on this rank alone, and returns TRS_OK. The result's status
// becomes TRS_UNDECIDED; the problem and the options stay.
trs_status trs_cancel(struct trs_solver *solver);

// Writes the real and imaginary parts of the n + 1 eigenvalues of the nonsymmetric matrix
// [B u; v' t], in ascending order, for a stored B of order n.
//
// thresholds and critical_points are NULL or have 2 entries. All the eigenvalues are real for
// t <= thresholds[0] and for t >= thresholds[1], and the critical points are the double eigenvalues
// at those two values of t. Where there is no threshold it is infinite, and its critical point NaN.
trs_status trs_border_eigenvalues(const struct trs_operator *b_matrix,
                                  const double *u,
                                  const double *v,
                                  double t,
                                  double *real,
                                  double *imaginary,
                                  double *thresholds,
                                  double *critical_points);

// Why this thread's last call that returned neither TRS_OK nor TRS_REQUEST did so, in UTF-8; "" if
// there was none. The next such call overwrites it.
const char *trs_last_error(void);

// For a language binding that checks arguments of its own: makes a copy of message this thread's
// last error. NULL clears it.
void trs_set_last_error(const char *message);

// The name of a status's constant, such as "TRS_OK", or "unknown". The string is static.
const char *trs_status_name(trs_status status);

// 1 if a solve with this status wrote a feasible x: TRS_OK, TRS_LIMIT, TRS_STOPPED, TRS_INACCURATE
// and TRS_UNCERTIFIED; and for TRS_NEGATIVE_CURVATURE, with its direction. Otherwise 0, and x is untouched.
int trs_status_has_point(trs_status status);

// The library's version, as "major.minor.patch". The string is static.
const char *trs_version(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TRS_H */
