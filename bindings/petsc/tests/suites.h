#ifndef SUITES_H
#define SUITES_H

#include "check.h"
#include "trs_petsc.h"

PetscErrorCode TestSolutions(void);
PetscErrorCode TestSettings(void);
PetscErrorCode TestFailures(void);
PetscErrorCode TestOuterSolvers(void);

#endif
