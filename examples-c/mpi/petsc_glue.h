/* Solves a trust-region subproblem given as a PETSc Mat and Vec. Copy this file into your program.
   It needs a PETSc whose scalars are real doubles. */
#ifndef PETSC_GLUE_H
#define PETSC_GLUE_H

#include <petscmat.h>

#include "trs.h"

/* Raises a PETSc error unless the call gives TRS_OK. */
#define TrsCall(call) PetscCheck((call) == TRS_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "trs: %s", trs_last_error())

/* The solver's callbacks point to this, so it must not move. */
typedef struct {
  trs_solver *solver;
  trs_operator *hessian;
  Mat matrix;
  Vec input, output; /* with no storage of their own: they borrow the solver's, so nothing is copied */
} TrustRegion;

static inline int TrustRegionMultiply(void *context, int64_t n, const double *x, double *y) {
  TrustRegion *region = context;
  (void)n;
  PetscCall(VecPlaceArray(region->input, x));
  PetscCall(VecPlaceArray(region->output, y));
  PetscErrorCode code = MatMult(region->matrix, region->input, region->output);
  PetscCall(VecResetArray(region->input));
  PetscCall(VecResetArray(region->output));
  return (int)code;
}

static inline int TrustRegionSum(void *context, int64_t count, double *values) {
  TrustRegion *region = context;
  MPI_Comm communicator = PetscObjectComm((PetscObject)region->matrix);
  return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, communicator);
}

/* The matrix must outlive the region. Set options on region->solver. */
static inline PetscErrorCode TrustRegionCreate(Mat matrix, TrustRegion *region) {
  PetscInt first, end, size;
  MPI_Comm communicator = PetscObjectComm((PetscObject)matrix);
  region->matrix = matrix;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(MatGetSize(matrix, &size, NULL));
  PetscCall(VecCreateMPIWithArray(communicator, 1, end - first, size, NULL, &region->input));
  PetscCall(VecCreateMPIWithArray(communicator, 1, end - first, size, NULL, &region->output));
  TrsCall(trs_operator_callback(end - first, TrustRegionMultiply, region, &region->hessian));
  TrsCall(trs_solver_new(end - first, &region->solver));
  TrsCall(trs_set_distribution(region->solver, first, size, TrustRegionSum, region));
  return 0;
}

/* Call it again whenever the matrix's values or the gradient change. */
static inline PetscErrorCode TrustRegionSetObjective(TrustRegion *region, Vec gradient) {
  const PetscScalar *entries;
  PetscCall(VecGetArrayRead(gradient, &entries));
  trs_status status = trs_set_objective(region->solver, region->hessian, entries);
  PetscCall(VecRestoreArrayRead(gradient, &entries));
  TrsCall(status);
  return 0;
}

/* The step is written if trs_status_has_point(*status). */
static inline PetscErrorCode TrustRegionSolve(TrustRegion *region, PetscReal radius, Vec step, trs_status *status) {
  PetscScalar *entries;
  TrsCall(trs_set_ball(region->solver, radius));
  PetscCall(VecGetArray(step, &entries));
  *status = trs_solve(region->solver, entries);
  PetscCall(VecRestoreArray(step, &entries));
  return 0;
}

static inline PetscErrorCode TrustRegionDestroy(TrustRegion *region) {
  trs_solver_free(region->solver);
  trs_operator_free(region->hessian);
  PetscCall(VecDestroy(&region->input));
  PetscCall(VecDestroy(&region->output));
  return 0;
}

#endif
