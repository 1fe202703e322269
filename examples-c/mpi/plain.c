/* A trust-region subproblem on vectors spread over MPI ranks.

   H is the 1-D Laplacian minus the identity, plus a well at the centre, and each rank holds a run
   of rows. The library needs one thing of MPI, a sum over the ranks, which it gets as a callback.

     mpicc plain.c -ltrs -lm && mpirun -n 2 ./a.out */
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#include "trs.h"

enum { GLOBAL_SIZE = 100000 };
static const double RADIUS = 400;

struct slice {
  MPI_Comm communicator;
  int64_t offset;
  int left, right; /* the neighbouring ranks, or MPI_PROC_NULL */
};

static int sum_over_ranks(void *context, int64_t count, double *values) {
  const struct slice *slice = context;
  return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, slice->communicator);
}

/* All ranks are called together, so the product may communicate. */
static int multiply(void *context, int64_t n, const double *x, double *y) {
  const struct slice *slice = context;
  double before = 0, after = 0;
  int failed = MPI_Sendrecv(&x[0], 1, MPI_DOUBLE, slice->left, 0, &after, 1, MPI_DOUBLE, slice->right, 0,
                            slice->communicator, MPI_STATUS_IGNORE);
  failed |= MPI_Sendrecv(&x[n - 1], 1, MPI_DOUBLE, slice->right, 0, &before, 1, MPI_DOUBLE, slice->left, 0,
                         slice->communicator, MPI_STATUS_IGNORE);
  for (int64_t i = 0; i < n; i++) {
    double centre = slice->offset + i == GLOBAL_SIZE / 2 ? -1 : 1;
    y[i] = centre * x[i] - (i > 0 ? x[i - 1] : before) - (i < n - 1 ? x[i + 1] : after);
  }
  return failed;
}

/* A solve ends alike on all ranks, but a call that sets something can be refused on one alone. */
static void require(trs_status status) {
  if (status == TRS_OK) return;
  fprintf(stderr, "%s: %s\n", trs_status_name(status), trs_last_error());
  MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

int main(int argc, char **argv) {
  int rank, ranks;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  struct slice slice = {MPI_COMM_WORLD, (int64_t)GLOBAL_SIZE * rank / ranks, rank > 0 ? rank - 1 : MPI_PROC_NULL,
                        rank < ranks - 1 ? rank + 1 : MPI_PROC_NULL};
  const int64_t n = (int64_t)GLOBAL_SIZE * (rank + 1) / ranks - slice.offset;
  double *g = malloc(3 * (size_t)n * sizeof *g);
  if (!g) return MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  double *x = g + n, *hx = x + n;
  /* Odd about the well, so that g has no component along the lowest eigenvector: the hard case. */
  for (int64_t i = 0; i < n; i++) g[i] = sin((double)(slice.offset + i - GLOBAL_SIZE / 2));

  trs_operator *h;
  trs_solver *solver;
  require(trs_operator_callback(n, multiply, &slice, &h));
  require(trs_solver_new(n, &solver));
  require(trs_set_distribution(solver, slice.offset, GLOBAL_SIZE, sum_over_ranks, &slice));
  require(trs_set_objective(solver, h, g));
  require(trs_set_ball(solver, RADIUS));
  require(trs_solve(solver, x));
  const trs_result *result = trs_get_result(solver);

  double squares[3] = {0, 0, 0}; /* of x, g and the residual */
  multiply(&slice, n, x, hx);
  for (int64_t i = 0; i < n; i++) {
    squares[0] += x[i] * x[i];
    squares[1] += g[i] * g[i];
    squares[2] += pow(hx[i] + result->multiplier * x[i] + g[i], 2);
  }
  sum_over_ranks(&slice, 3, squares);
  const double length = sqrt(squares[0]), residual = sqrt(squares[2] / squares[1]), lowest = 1 - sqrt(8);
  if (rank == 0)
    printf("%d ranks: %s, objective %.12g, multiplier %.9f, residual %.1e, %lld products\n", ranks,
           trs_kind_name(result->kind), result->objective, result->multiplier, residual, (long long)result->products);
  const int is_global = fabs(length / RADIUS - 1) < 1e-12 && residual < 2e-8 && result->multiplier + lowest > -1e-8;

  trs_solver_free(solver);
  trs_operator_free(h);
  free(g);
  MPI_Finalize();
  return is_global ? EXIT_SUCCESS : EXIT_FAILURE;
}
