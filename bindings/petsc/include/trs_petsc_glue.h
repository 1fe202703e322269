/* A trs_solver on PETSc's Mat and Vec, for a program that calls trs.h itself. Header only: link with -ltrs.
   The KSP type of trs_petsc.h is built on it. */
#ifndef TRS_PETSC_GLUE_H
#define TRS_PETSC_GLUE_H

#include <petscmat.h>

#include "trs.h"

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "trs needs a PETSc whose scalars are real doubles"
#endif

/* Raises a PETSc error unless the call gives TRS_OK. */
#define TrsCall(call) PetscCheck((call) == TRS_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "trs: %s", trs_last_error())

/* The solver's callbacks point to this, so it must not move. */
typedef struct {
  trs_solver *solver;
  trs_operator *hessian;
  Mat matrix;
  Vec input, output;    /* the vectors that a product sees */
  PetscBool borrows;    /* whether they can take the solver's arrays for their own, so that nothing is copied */
  PetscErrorCode error; /* the first that a callback has met on this rank, in this solve */
} TrustRegion;

/* Sets y to a linear map of x, as MatMult and PCApply do. */
typedef PetscErrorCode (*TrustRegionMap)(void *object, Vec x, Vec y);

/* Keeps a callback's error for TrustRegionRaise, and gives the code for the callback to return. */
static inline int TrustRegionKeep(TrustRegion *region, PetscErrorCode error) {
  if (!region->error) region->error = error;
  return (int)error;
}

/* After a solve, raises a PETSc error on every rank if a callback failed on any. */
static inline PetscErrorCode TrustRegionRaise(const TrustRegion *region) {
  const trs_result *result = trs_get_result(region->solver);
  PetscCall(region->error);
  PetscCheck(result->status != TRS_ERROR_CALLBACK, PETSC_COMM_SELF, (PetscErrorCode)result->callback_code,
             "trs: a product failed on another rank");
  return 0;
}

static inline PetscErrorCode TrustRegionApplyInPlace(TrustRegion *region, TrustRegionMap map, void *object,
                                                     const double *x, double *y) {
  PetscCall(VecPlaceArray(region->input, x));
  PetscCall(VecPlaceArray(region->output, y));
  const PetscErrorCode error = map(object, region->input, region->output);
  PetscCall(VecResetArray(region->input));
  PetscCall(VecResetArray(region->output));
  return error;
}

static inline PetscErrorCode TrustRegionApplyToCopies(TrustRegion *region, TrustRegionMap map, void *object, int64_t n,
                                                      const double *x, double *y) {
  PetscScalar *input;
  const PetscScalar *output;
  PetscCall(VecGetArray(region->input, &input));
  PetscCall(PetscArraycpy(input, x, n));
  PetscCall(VecRestoreArray(region->input, &input));
  PetscCall(map(object, region->input, region->output));
  PetscCall(VecGetArrayRead(region->output, &output));
  PetscCall(PetscArraycpy(y, output, n));
  PetscCall(VecRestoreArrayRead(region->output, &output));
  return 0;
}

/* The body of a trs_apply_fn, for any map of PETSc's vectors. */
static inline int TrustRegionApply(TrustRegion *region, TrustRegionMap map, void *object, int64_t n, const double *x,
                                   double *y) {
  return TrustRegionKeep(region, region->borrows ? TrustRegionApplyInPlace(region, map, object, x, y)
                                                 : TrustRegionApplyToCopies(region, map, object, n, x, y));
}

static inline PetscErrorCode TrustRegionMatMult(void *matrix, Vec x, Vec y) { return MatMult((Mat)matrix, x, y); }

static inline int TrustRegionMultiply(void *context, int64_t n, const double *x, double *y) {
  TrustRegion *region = (TrustRegion *)context;
  return TrustRegionApply(region, TrustRegionMatMult, region->matrix, n, x, y);
}

static inline int TrustRegionSum(void *context, int64_t count, double *values) {
  TrustRegion *region = (TrustRegion *)context;
  MPI_Comm communicator = PetscObjectComm((PetscObject)region->input);
  const int code = MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, communicator);
  return code == MPI_SUCCESS ? 0 : TrustRegionKeep(region, PETSC_ERR_MPI);
}

/* Whether the vector's storage is one array on the host, with no ghost entries after it. */
static inline PetscErrorCode TrustRegionIsPlain(Vec vector, PetscBool *is_plain) {
  Vec with_ghosts;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)vector, is_plain, VECSEQ, VECMPI, ""));
  if (!*is_plain) return 0;
  PetscCall(VecGhostGetLocalForm(vector, &with_ghosts));
  *is_plain = (PetscBool)(!with_ghosts || with_ghosts == vector);
  PetscCall(VecGhostRestoreLocalForm(vector, &with_ghosts));
  return 0;
}

/* For vectors of the model's type and layout. Set options on region->solver. */
static inline PetscErrorCode TrustRegionCreate(Vec model, TrustRegion *region) {
  PetscInt first, end, size;
  PetscCall(PetscMemzero(region, sizeof *region));
  PetscCall(VecGetOwnershipRange(model, &first, &end));
  PetscCall(VecGetSize(model, &size));
  PetscCall(VecDuplicate(model, &region->input));
  PetscCall(VecDuplicate(model, &region->output));
  PetscCall(TrustRegionIsPlain(region->input, &region->borrows));
  TrsCall(trs_operator_callback(end - first, TrustRegionMultiply, region, &region->hessian));
  TrsCall(trs_solver_new(end - first, &region->solver));
  TrsCall(trs_set_distribution(region->solver, first, size, TrustRegionSum, region));
  return 0;
}

/* Raises an error unless this rank holds as many of the vector's entries as the solver takes. */
static inline PetscErrorCode TrustRegionCheckSize(const TrustRegion *region, Vec vector, const char *name) {
  PetscInt given, needed;
  PetscCall(VecGetLocalSize(vector, &given));
  PetscCall(VecGetLocalSize(region->input, &needed));
  PetscCheck(given == needed, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "trs: %s has %" PetscInt_FMT " entries on this rank, but %" PetscInt_FMT " are needed", name, given,
             needed);
  return 0;
}

/* Call it again whenever the matrix's values or the gradient change. The matrix must live until the last solve. */
static inline PetscErrorCode TrustRegionSetObjective(TrustRegion *region, Mat matrix, Vec gradient) {
  const PetscScalar *entries;
  PetscCall(TrustRegionCheckSize(region, gradient, "the gradient"));
  region->matrix = matrix;
  PetscCall(VecGetArrayRead(gradient, &entries));
  const trs_status status = trs_set_objective(region->solver, region->hessian, entries);
  PetscCall(VecRestoreArrayRead(gradient, &entries));
  TrsCall(status);
  return 0;
}

/* The step is written if trs_status_has_point(*status). An error in a product is raised on every rank. */
static inline PetscErrorCode TrustRegionSolve(TrustRegion *region, PetscReal radius, Vec step, trs_status *status) {
  PetscScalar *entries;
  PetscCall(TrustRegionCheckSize(region, step, "the step"));
  TrsCall(trs_set_ball(region->solver, radius));
  region->error = 0;
  PetscCall(VecGetArray(step, &entries));
  *status = trs_solve(region->solver, entries);
  PetscCall(VecRestoreArray(step, &entries));
  return TrustRegionRaise(region);
}

/* As TrustRegionSolve, for trs_check_curvature. */
static inline PetscErrorCode TrustRegionCheckCurvature(TrustRegion *region, PetscReal tolerance, Vec direction,
                                                       trs_status *status) {
  PetscScalar *entries;
  PetscCall(TrustRegionCheckSize(region, direction, "the direction"));
  region->error = 0;
  PetscCall(VecGetArray(direction, &entries));
  *status = trs_check_curvature(region->solver, tolerance, entries);
  PetscCall(VecRestoreArray(direction, &entries));
  return TrustRegionRaise(region);
}

/* Leaves the region all zero, in which state it may be destroyed again. */
static inline PetscErrorCode TrustRegionDestroy(TrustRegion *region) {
  trs_solver_free(region->solver);
  trs_operator_free(region->hessian);
  PetscCall(VecDestroy(&region->input));
  PetscCall(VecDestroy(&region->output));
  return PetscMemzero(region, sizeof *region);
}

#endif
