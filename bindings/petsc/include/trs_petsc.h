/* The KSP type "trs", for PETSc 3.18 and later. KSPSolve(ksp, b, x) minimises x'Ax/2 - b'x over ||x|| <= radius,
   for a symmetric A of any inertia. It answers the same calls as KSPGLTR: KSPCGSetRadius, KSPCGGetNormD,
   KSPCGGetObjFcn, KSPGLTRGetMinEig and KSPGLTRGetLambda. Link with -ltrs_petsc -ltrs.

   Fortran calls KSPTRSRegister(ierr) or KSPTRSRegisterAsGLTR(ierr), and declares TaoTRSConvergenceTest external. */
#ifndef TRS_PETSC_H
#define TRS_PETSC_H

#include <petscksp.h>
#include <petsctao.h>

#include "trs.h"

#define KSPTRS "trs"

/* Registers the type under the name "trs". Call it after PetscInitialize. */
PETSC_EXTERN PetscErrorCode KSPTRSRegister(void);

/* Registers it under "trs", and under "gltr" in place of PETSc's own, for solvers such as TAO's ntr that accept
   only PETSc's names. A KSP whose type is already "gltr" keeps PETSc's. */
PETSC_EXTERN PetscErrorCode KSPTRSRegisterAsGLTR(void);

/* Does what -ksp_trs_NAME VALUE does in the options database. A KSP of another type ignores it. */
PETSC_EXTERN PetscErrorCode KSPTRSSetOption(KSP ksp, const char name[], const char value[]);

/* What trs said of the last solve, until the next KSPSolve, KSPReset or KSPDestroy; NULL if that solve did not
   reach trs. Its step is -x. */
PETSC_EXTERN PetscErrorCode KSPTRSGetResult(KSP ksp, const trs_result **result);

/* For TaoSetConvergenceTest(tao, TaoTRSConvergenceTest, NULL), with TAO's ntr and a KSP of this type. It is TAO's
   default test, except that it does not accept a small gradient at a saddle point. The next step then leads away. */
PETSC_EXTERN PetscErrorCode TaoTRSConvergenceTest(Tao tao, void *unused);

#endif
