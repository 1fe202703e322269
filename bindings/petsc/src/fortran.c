/* The entry points for Fortran, named as PETSc found its Fortran compiler to name them. */
#include "trs_petsc.h"

#if defined(PETSC_HAVE_FORTRAN_CAPS)
#define FORTRAN_NAME(lower, upper) upper
#elif defined(PETSC_HAVE_FORTRAN_UNDERSCORE)
#define FORTRAN_NAME(lower, upper) lower##_
#else
#define FORTRAN_NAME(lower, upper) lower
#endif

PETSC_EXTERN void FORTRAN_NAME(ksptrsregister, KSPTRSREGISTER)(PetscErrorCode *error) { *error = KSPTRSRegister(); }

PETSC_EXTERN void FORTRAN_NAME(ksptrsregisterasgltr, KSPTRSREGISTERASGLTR)(PetscErrorCode *error) {
  *error = KSPTRSRegisterAsGLTR();
}

PETSC_EXTERN void FORTRAN_NAME(taotrsconvergencetest, TAOTRSCONVERGENCETEST)(Tao *tao, void *unused,
                                                                             PetscErrorCode *error) {
  *error = TaoTRSConvergenceTest(*tao, unused);
}
