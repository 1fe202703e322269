/* Gives trs the KSP's matrix, right-hand side and PC, unless it holds the same ones already. */
#include <math.h>

#include "ksp.h"

static PetscErrorCode ApplyPC(void *ksp, Vec x, Vec y) { return KSP_PCApply((KSP)ksp, x, y); }

static int ApplyPCToArrays(void *ksp, int64_t n, const double *x, double *y) {
  KSP_TRS *trs = (KSP_TRS *)((KSP)ksp)->data;
  return TrustRegionApply(&trs->problem.region, ApplyPC, ksp, n, x, y);
}

PetscErrorCode KSPReset_TRS(KSP ksp) {
  KSP_TRS *trs = (KSP_TRS *)ksp->data;
  Problem *problem = &trs->problem;
  trs->outcome.result = NULL;
  trs_operator_free(problem->pc);
  PetscCall(TrustRegionDestroy(&problem->region));
  PetscCall(VecDestroy(&problem->b));
  PetscCall(VecDestroy(&problem->step));
  PetscCall(VecDestroy(&problem->descent));
  return PetscMemzero(problem, sizeof *problem);
}

static PetscErrorCode OnAnyRank(KSP ksp, PetscBool here, PetscBool *anywhere) {
  int flag = here;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flag, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)ksp)));
  *anywhere = (PetscBool)flag;
  return 0;
}

static PetscErrorCode CheckSizes(Mat matrix, Vec b) {
  PetscInt rows, columns, entries;
  PetscCall(MatGetLocalSize(matrix, &rows, &columns));
  PetscCall(VecGetLocalSize(b, &entries));
  PetscCheck(rows == entries && columns == entries, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "trs: the matrix must be square and match b, but this rank has %" PetscInt_FMT " rows, %" PetscInt_FMT
             " columns and %" PetscInt_FMT " entries of b",
             rows, columns, entries);
  return 0;
}

/* Keeps the solver, with what it has learned, while the vectors keep their type and layout. After an error it does
   not, because PETSc leaves the vectors of a failed product locked. */
static PetscErrorCode FitSolver(KSP ksp, Vec b) {
  Problem *problem = &((KSP_TRS *)ksp->data)->problem;
  PetscInt entries, held = -1;
  PetscBool has_type = PETSC_FALSE, is_unfit;
  PetscCall(VecGetLocalSize(b, &entries));
  if (problem->pc) {
    PetscCall(VecGetLocalSize(problem->b, &held));
    PetscCall(PetscObjectTypeCompare((PetscObject)b, ((PetscObject)problem->b)->type_name, &has_type));
  }
  PetscCall(OnAnyRank(ksp, (PetscBool)(entries != held || !has_type || problem->region.error), &is_unfit));
  if (!is_unfit) return 0;
  PetscCall(KSPReset_TRS(ksp));
  PetscCall(TrustRegionCreate(b, &problem->region));
  PetscCall(VecDuplicate(b, &problem->b));
  PetscCall(VecDuplicate(b, &problem->step));
  PetscCall(VecDuplicate(b, &problem->descent));
  TrsCall(trs_operator_callback(entries, ApplyPCToArrays, ksp, &problem->pc));
  return 0;
}

/* The role that the settings give to the PC, unless its set-up has failed. */
static PetscErrorCode ChooseRole(KSP ksp, Role *role, KSPConvergedReason *norm_failure) {
  const Settings *settings = &((KSP_TRS *)ksp->data)->settings;
  PetscBool is_identity, has_failed;
  PCFailedReason reason;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCNONE, &is_identity));
  PetscCheck(is_identity || settings->pc_is_norm || ksp->normtype != KSP_NORM_NATURAL,
             PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "trs: the natural norm of the residual needs -ksp_cg_dtype preconditioned");
  PetscCall(PCGetFailedReason(ksp->pc, &reason));
  PetscCall(OnAnyRank(ksp, (PetscBool)(reason != PC_NOERROR), &has_failed));
  if (has_failed) PetscCall(PetscInfo(ksp, "Solving without the PC, whose set-up has failed\n"));
  *role = is_identity || has_failed ? PC_UNUSED : settings->pc_is_norm ? PC_NORM : PC_PRECONDITIONER;
  *norm_failure = has_failed && settings->pc_is_norm ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_ITERATING;
  return 0;
}

static PetscErrorCode SetRole(Problem *problem, Role role) {
  problem->role = role;
  TrsCall(trs_set_norm(problem->region.solver, NULL, role == PC_NORM ? problem->pc : NULL));
  TrsCall(trs_set_preconditioner(problem->region.solver, role == PC_PRECONDITIONER ? problem->pc : NULL));
  return 0;
}

/* Goes on in the Euclidean norm, with no preconditioner. */
PetscErrorCode KSPTRSDropPC_Private(KSP ksp, KSPConvergedReason failure) {
  Problem *problem = &((KSP_TRS *)ksp->data)->problem;
  PetscCall(PetscInfo(ksp, "Solving without the PC, after %s\n", KSPConvergedReasons[failure]));
  if (problem->role == PC_NORM) problem->norm_failure = failure;
  problem->b_dual_norm = problem->b_norm;
  PetscCall(VecCopy(problem->b, problem->descent));
  return SetRole(problem, PC_UNUSED);
}

static PetscErrorCode MeasureB(KSP ksp, Problem *problem) {
  PetscReal square;
  PetscCall(VecNorm(problem->b, NORM_2, &problem->b_norm));
  problem->b_dual_norm = problem->b_norm;
  if (problem->role != PC_NORM) return 0;
  PetscCall(VecDot(problem->b, problem->descent, &square));
  if (!isfinite(square)) return KSPTRSDropPC_Private(ksp, KSP_DIVERGED_PC_FAILED);
  if (square < 0) return KSPTRSDropPC_Private(ksp, KSP_DIVERGED_INDEFINITE_PC);
  problem->b_dual_norm = sqrt(square);
  return 0;
}

/* A shell matrix may change without a change of its state, and so may any PC. So a solve is reused only if b is the
   same to the last bit, and a norm from the PC maps it to the same vector too. */
PetscErrorCode KSPTRSPose_Private(KSP ksp, Vec b, PetscBool may_reuse) {
  Problem *problem = &((KSP_TRS *)ksp->data)->problem;
  Mat matrix;
  PetscObjectId id;
  PetscObjectState state;
  Role role = PC_UNUSED;
  KSPConvergedReason norm_failure = KSP_CONVERGED_ITERATING;
  PetscBool has_same_b, has_same_descent, has_new_matrix;
  PetscCall(PCGetOperators(ksp->pc, &matrix, NULL));
  PetscCall(CheckSizes(matrix, b));
  PetscCall(FitSolver(ksp, b));
  PetscCall(ChooseRole(ksp, &role, &norm_failure));
  PetscCall(PetscObjectGetId((PetscObject)matrix, &id));
  PetscCall(PetscObjectStateGet((PetscObject)matrix, &state));
  PetscCall(OnAnyRank(ksp, (PetscBool)(id != problem->matrix_id || state != problem->matrix_state), &has_new_matrix));
  PetscCall(VecEqual(b, problem->b, &has_same_b));

  /* The step is free to hold the new direction until the solve. */
  PetscCall(role == PC_NORM ? KSP_PCApply(ksp, b, problem->step) : VecCopy(b, problem->step));
  PetscCall(VecEqual(problem->step, problem->descent, &has_same_descent));
  const PetscBool has_same_norm =
      (PetscBool)(has_same_descent && (role == PC_NORM) == (problem->role == PC_NORM) && !problem->norm_failure);
  if (may_reuse && problem->solved_radius > 0 && has_same_b && has_same_norm && !has_new_matrix && !norm_failure)
    return PetscInfo(ksp, "Reusing the last solve\n");

  problem->is_saddle = (PetscBool)(problem->is_saddle && has_same_b);
  problem->solved_radius = 0;
  problem->matrix_id = id;
  problem->matrix_state = state;
  problem->norm_failure = norm_failure;
  PetscCall(VecCopy(b, problem->b));
  PetscCall(VecCopy(problem->step, problem->descent));
  PetscCall(TrustRegionSetObjective(&problem->region, matrix, b));
  PetscCall(SetRole(problem, role));
  return MeasureB(ksp, problem);
}
