/* Counts the Hessian products of TAO's ntr with our KSP and with PETSc's KSPGLTR, and checks that ours takes no more.
   With -table functions or -table preconditioners it prints a table of docs/petsc.md. */
#include <math.h>
#include <string.h>

#include "check.h"
#include "functions.h"
#include "trs_petsc.h"

static const PetscReal SMALL_GRADIENT = 1e-6;
enum { STARTS = 3, MAX_ITERATIONS = 500 };

typedef enum { STCG, GLTR, GLTR_FORCED, OURS, OURS_REMEMBER, SOLVER_COUNT } Solver;

typedef struct {
  PetscInt products, iterations;
  PetscBool has_finished;
} Count;

typedef Count Counts[FUNCTION_COUNT][STARTS];

static PetscErrorCode (*create_gltr)(KSP);

/* Gives KSPGLTR the tolerance that ours takes by default. */
static PetscErrorCode Force(Tao tao, PetscInt iteration, void *unused) {
  KSP ksp;
  PetscReal gradient_norm;
  (void)iteration, (void)unused;
  PetscCall(TaoGetKSP(tao, &ksp));
  PetscCall(TaoGetResidualNorm(tao, &gradient_norm));
  return KSPSetTolerances(ksp, fmin(0.5, sqrt(gradient_norm)), PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT);
}

static PetscErrorCode Minimize(Solver solver, const Function *function, PetscInt start, Count *count) {
  Run run;
  PetscReal gradient_norm;
  PetscCall(RunCreate(function, start, &run));
  if (solver == GLTR_FORCED) PetscCall(TaoSetUpdate(run.tao, Force, NULL));
  PetscCall(TaoSolve(run.tao));
  PetscCall(TaoGetIterationNumber(run.tao, &count->iterations));
  PetscCall(RunGradientNorm(&run, &gradient_norm));
  count->products = run.products;
  count->has_finished = (PetscBool)(gradient_norm <= SMALL_GRADIENT);
  if (solver >= OURS) EXPECT(count->has_finished);
  return RunDestroy(&run);
}

static PetscErrorCode Measure(Solver solver, const char *pc, Counts counts) {
  PetscCall(solver >= OURS ? KSPTRSRegisterAsGLTR() : KSPRegister(KSPGLTR, create_gltr));
  PetscCall(
      UseOptions("-tao_type ntr -tao_gatol %g -tao_grtol 0 -tao_max_it %d "
                 "-tao_ntr_ksp_type %s -tao_ntr_pc_type %s %s",
                 SMALL_GRADIENT, MAX_ITERATIONS, solver == STCG ? KSPSTCG : KSPGLTR, pc,
                 solver == OURS_REMEMBER ? "-tao_ntr_ksp_trs_remember" : ""));
  for (int f = 0; f < FUNCTION_COUNT; f++)
    for (int s = 0; s < STARTS; s++) PetscCall(Minimize(solver, &FUNCTIONS[f], s + 1, &counts[f][s]));
  return 0;
}

static Count Total(const Count runs[STARTS]) {
  Count total = {.has_finished = PETSC_TRUE};
  for (int s = 0; s < STARTS; s++) {
    total.products += runs[s].products;
    total.iterations += runs[s].iterations;
    if (!runs[s].has_finished) total.has_finished = PETSC_FALSE;
  }
  return total;
}

typedef struct {
  double products, iterations; /* ours over theirs: geometric means over the runs that both finish */
  int both_finish, ours_fewer;
} Ratio;

static Ratio Compare(Counts ours, Counts theirs) {
  Ratio ratio = {0};
  for (int f = 0; f < FUNCTION_COUNT; f++)
    for (int s = 0; s < STARTS; s++) {
      const Count *a = &ours[f][s], *b = &theirs[f][s];
      if (!a->has_finished || !b->has_finished) continue;
      ratio.products += log((double)a->products / (double)b->products);
      ratio.iterations += log((double)a->iterations / (double)b->iterations);
      ratio.both_finish++;
      ratio.ours_fewer += a->products <= b->products;
    }
  ratio.products = exp(ratio.products / ratio.both_finish);
  ratio.iterations = exp(ratio.iterations / ratio.both_finish);
  return ratio;
}

static PetscErrorCode CheckCounts(void) {
  Counts theirs, ours;
  PetscCall(Measure(GLTR, PCNONE, theirs));
  PetscCall(Measure(OURS, PCNONE, ours));
  for (int f = 0; f < FUNCTION_COUNT; f++) EXPECT(Total(ours[f]).products <= Total(theirs[f]).products);
  PetscCall(Measure(GLTR, PCJACOBI, theirs));
  PetscCall(Measure(OURS, PCJACOBI, ours));
  EXPECT(Compare(ours, theirs).products <= 1);
  return 0;
}

static PetscErrorCode PrintFunctions(void) {
  Counts counts[SOLVER_COUNT];
  for (int solver = 0; solver < SOLVER_COUNT; solver++) PetscCall(Measure((Solver)solver, PCNONE, counts[solver]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Function|n|KSPSTCG|KSPGLTR|KSPGLTR, our tolerance|trs|trs, `remember`\n"));
  for (int f = 0; f < FUNCTION_COUNT; f++) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s|%d", FUNCTIONS[f].name, (int)FUNCTIONS[f].size));
    for (int solver = 0; solver < SOLVER_COUNT; solver++) {
      const Count total = Total(counts[solver][f]);
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "|%d (%d)%s", (int)total.products, (int)total.iterations,
                            total.has_finished ? "" : ", unfinished"));
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }
  return 0;
}

static PetscErrorCode PrintPreconditioners(void) {
  const char *pcs[] = {PCNONE, PCJACOBI, PCLMVM};
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "PC|Beside|Both finish|trs takes no more|Products|Outer iterations\n"));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(pcs); i++) {
    Counts theirs, ours;
    PetscCall(Measure(OURS, pcs[i], ours));
    for (int solver = GLTR; solver <= GLTR_FORCED; solver++) {
      PetscCall(Measure((Solver)solver, pcs[i], theirs));
      const Ratio ratio = Compare(ours, theirs);
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "`%s`|%s|%d|%d|%.2f|%.2f\n", pcs[i],
                            solver == GLTR ? "KSPGLTR" : "KSPGLTR, our tolerance", ratio.both_finish, ratio.ours_fewer,
                            ratio.products, ratio.iterations));
    }
  }
  return 0;
}

int main(int argc, char **argv) {
  char table[32] = "";
  /* KSPGLTR grows two arrays from one PetscMalloc2 by freeing each, which aborts unless they are separate blocks. */
  PetscCall(PetscOptionsSetValue(NULL, "-malloc_coalesce", "0"));
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-table", table, sizeof table, NULL));
  PetscCall(KSPInitializePackage());
  PetscCall(PetscFunctionListFind(KSPList, KSPGLTR, &create_gltr));
  if (!strcmp(table, "functions")) PetscCall(PrintFunctions());
  else if (!strcmp(table, "preconditioners")) PetscCall(PrintPreconditioners());
  else if (!*table) PetscCall(CheckCounts());
  else SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_ARG_WRONG, "-table is functions or preconditioners, not %s", table);
  PetscCall(Summarize("TAO's products beside KSPGLTR"));
  return PetscFinalize();
}
