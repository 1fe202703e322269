/* The state of a KSP of type "trs", and what its source files share. */
#ifndef TRS_PETSC_KSP_H
#define TRS_PETSC_KSP_H

#include <petsc/private/kspimpl.h>

#include "trs_petsc.h"
#include "trs_petsc_glue.h"

#if PETSC_VERSION_LT(3, 18, 0)
#error "the KSP type trs needs PETSc 3.18 or later"
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif

/* The options that pass straight to trs, and the room for the text of one value. */
enum { PASSED_OPTIONS = 14, VALUE_LENGTH = 64 };

typedef enum { FORCING_AUTO, FORCING_ON, FORCING_OFF } Forcing;

typedef struct {
  PetscReal radius;           /* 0 for none */
  PetscReal objective_target; /* stop below it, if it is negative */
  PetscBool pc_is_norm;       /* -ksp_cg_dtype preconditioned */
  PetscBool reuse;
  Forcing forcing;
  PetscBool has_rtol_option;
  PetscReal certify_below, curvature_tolerance;
  char passed[PASSED_OPTIONS][VALUE_LENGTH]; /* empty for the default of trs */
} Settings;

/* What the PC is to trs. */
typedef enum { PC_UNUSED, PC_PRECONDITIONER, PC_NORM } Role;

/* The problem that the solver holds. Its gradient is b, so its step is -x. */
typedef struct {
  TrustRegion region;
  trs_operator *pc;
  Vec b, step;
  Vec descent; /* steepest, in the norm of the region: the PC times b if that is the norm, and else b */
  PetscReal b_norm, b_dual_norm; /* Euclidean, and sqrt(b'descent) */
  PetscObjectId matrix_id;
  PetscObjectState matrix_state;
  Role role;
  KSPConvergedReason norm_failure; /* why the PC cannot be the norm that was asked for, if it cannot */
  PetscReal solved_radius;         /* of its last solve, or 0 if there is none to reuse */
  PetscBool is_saddle;             /* whether a check has found negative curvature */
} Problem;

/* What the getters return. */
typedef struct {
  PetscReal length, objective, multiplier, lowest_eigenvalue;
  const trs_result *result;
} Outcome;

typedef struct {
  Settings settings;
  Problem problem;
  Outcome outcome;
  PetscInt earlier_products;            /* of this KSPSolve, before the running solve of trs */
  PetscObjectState checked_point_state; /* of TAO's solution, at the last check of curvature */
} KSP_TRS;

/* type.c. *trs is NULL for a KSP of another type. */
PETSC_INTERN PetscErrorCode KSPTRSGetState_Private(KSP ksp, KSP_TRS **trs);

/* options.c */
PETSC_INTERN Settings KSPTRSDefaults_Private(void);
PETSC_INTERN PetscErrorCode KSPSetFromOptions_TRS(KSP ksp, OptionItems PetscOptionsObject);
PETSC_INTERN PetscErrorCode KSPView_TRS(KSP ksp, PetscViewer viewer);
PETSC_INTERN PetscErrorCode KSPTRSApplyOptions_Private(KSP ksp);

/* problem.c */
PETSC_INTERN PetscErrorCode KSPTRSPose_Private(KSP ksp, Vec b, PetscBool may_reuse);
PETSC_INTERN PetscErrorCode KSPTRSDropPC_Private(KSP ksp, KSPConvergedReason failure);
PETSC_INTERN PetscErrorCode KSPReset_TRS(KSP ksp);

/* solve.c */
PETSC_INTERN PetscErrorCode KSPSolve_TRS(KSP ksp);
PETSC_INTERN PetscErrorCode KSPTRSCheckCurvature_Private(KSP ksp, Vec b, trs_status *status);

/* outcome.c */
PETSC_INTERN PetscReal KSPTRSResidualNorm_Private(const KSP_TRS *trs, double relative_residual, double multiplier);
PETSC_INTERN PetscErrorCode KSPTRSTakeGradientStep_Private(KSP ksp);
PETSC_INTERN PetscErrorCode KSPTRSConclude_Private(KSP ksp);

#endif
