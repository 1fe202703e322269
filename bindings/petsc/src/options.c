/* The KSP's settings: how they are read, shown, and turned into options of trs. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "ksp.h"

/* KSPCreate's rtol. A KSP that still has it is taken to have been given no tolerance. */
static const PetscReal PETSC_RTOL = 1e-5;
/* The loosest tolerance of the forcing sequence min(0.5, sqrt(||b||)) of inexact Newton methods. */
static const PetscReal LOOSEST_TOLERANCE = 0.5;
/* TAO's default tolerance on the gradient. */
static const PetscReal CERTIFY_BELOW = 1e-8;
/* Half of the negative curvature that is usually accepted with that gradient, which is its square root. */
static const PetscReal CURVATURE_TOLERANCE = 0.5e-4;

static const char *const FORCINGS[] = {"auto", "on", "off"};
static const char *const NORMS[] = {"unpreconditioned", "preconditioned"};

typedef struct {
  const char *name, *help;
  PetscBool is_switch;
} Passed;

static const Passed PASSED[PASSED_OPTIONS] = {
    {"certify_below", "Check global optimality only if ||b|| is at most this", PETSC_FALSE},
    {"curvature_tolerance", "Curvature above minus this counts as none", PETSC_FALSE},
    {"certify", "The work that the check may take: auto, always or never", PETSC_FALSE},
    {"miss_probability", "The most that the chance may be that the check passes a wrong point", PETSC_FALSE},
    {"spectrum_lower_bound", "A promised lower bound on the eigenvalues", PETSC_FALSE},
    {"gap_tolerance", "Also stop when the objective is proven within this share of the optimum", PETSC_FALSE},
    {"remember", "Learn a preconditioner from earlier solves", PETSC_TRUE},
    {"method", "auto, lanczos, bordered or parametric", PETSC_FALSE},
    {"max_vectors", "Basis vectors kept at once", PETSC_FALSE},
    {"max_boundary_iterations", "Lanczos steps after the one that meets the boundary", PETSC_FALSE},
    {"steihaug_toint", "Stop where conjugate gradients meet the boundary", PETSC_TRUE},
    {"fraction_optimal", "Return the earliest iterate with this share of the decrease", PETSC_FALSE},
    {"time_limit", "Seconds for one solve", PETSC_FALSE},
    {"seed", "Of the random vectors", PETSC_FALSE},
};

Settings KSPTRSDefaults_Private(void) {
  return (Settings){.reuse = PETSC_TRUE, .certify_below = CERTIFY_BELOW, .curvature_tolerance = CURVATURE_TOLERANCE};
}

/* Gives the text to trs as whatever it spells: an integer, a real or a choice. */
static trs_status Pass(trs_solver *solver, const char *name, const char *text) {
  char *end;
  errno = 0;
  const long long integer = strtoll(text, &end, 10);
  if (!*end && !errno) return trs_set_integer(solver, name, integer);
  const double real = strtod(text, &end);
  return *end ? trs_set_string(solver, name, text) : trs_set_real(solver, name, real);
}

/* Asks a solver with no unknowns, since the KSP has none of its own before its first solve. */
static PetscErrorCode Validate(MPI_Comm communicator, const char *name, const char *text) {
  trs_solver *trial;
  TrsCall(trs_solver_new(0, &trial));
  const trs_status status = Pass(trial, name, text);
  trs_solver_free(trial);
  PetscCheck(status == TRS_OK, communicator, PETSC_ERR_ARG_OUTOFRANGE, "trs: %s", trs_last_error());
  return 0;
}

static PetscErrorCode SetPassed(MPI_Comm communicator, Settings *settings, int index, const char *text) {
  const char *name = PASSED[index].name;
  if (PASSED[index].is_switch) {
    PetscBool is_on;
    PetscCall(PetscOptionsStringToBool(text, &is_on));
    text = is_on ? "1" : "0";
  }
  PetscCheck(*text, communicator, PETSC_ERR_ARG_WRONG, "trs: the option %s needs a value", name);
  PetscCheck(strlen(text) < VALUE_LENGTH, communicator, PETSC_ERR_ARG_WRONG,
             "trs: the value of %s is longer than %d characters", name, VALUE_LENGTH - 1);
  PetscCall(Validate(communicator, name, text));
  /* The KSP needs these two as numbers. */
  if (!strcmp(name, "certify_below")) settings->certify_below = strtod(text, NULL);
  else if (!strcmp(name, "curvature_tolerance")) settings->curvature_tolerance = strtod(text, NULL);
  else strcpy(settings->passed[index], text);
  return 0;
}

static PetscErrorCode SetForcing(MPI_Comm communicator, Settings *settings, const char *text) {
  PetscInt index;
  PetscBool is_known;
  PetscCall(PetscEListFind(PETSC_STATIC_ARRAY_LENGTH(FORCINGS), FORCINGS, text, &index, &is_known));
  PetscCheck(is_known, communicator, PETSC_ERR_ARG_OUTOFRANGE, "trs: forcing is '%s', but must be auto, on or off",
             text);
  settings->forcing = (Forcing)index;
  return 0;
}

PetscErrorCode KSPTRSSetOption(KSP ksp, const char name[], const char value[]) {
  KSP_TRS *trs = NULL;
  PetscCall(KSPTRSGetState_Private(ksp, &trs));
  MPI_Comm communicator = PetscObjectComm((PetscObject)ksp);
  PetscCheck(name && value, communicator, PETSC_ERR_ARG_NULL, "trs: the option's name or value is NULL");
  if (!trs) return 0;
  if (!strcmp(name, "forcing")) return SetForcing(communicator, &trs->settings, value);
  if (!strcmp(name, "reuse")) return PetscOptionsStringToBool(value, &trs->settings.reuse);
  for (int i = 0; i < PASSED_OPTIONS; i++)
    if (!strcmp(name, PASSED[i].name)) return SetPassed(communicator, &trs->settings, i, value);
  SETERRQ(communicator, PETSC_ERR_ARG_WRONG, "trs: the KSP has no option '%s'; -help lists them as -ksp_trs_*", name);
}

static PetscErrorCode ReadOption(KSP ksp, OptionItems PetscOptionsObject, const char *name, const char *help) {
  /* One more character than is allowed, so that a longer value is refused and not cut. */
  char option[VALUE_LENGTH], value[VALUE_LENGTH + 1] = "";
  PetscBool is_given;
  PetscCall(PetscSNPrintf(option, sizeof option, "-ksp_trs_%s", name));
  PetscCall(PetscOptionsString(option, help, "KSPTRSSetOption", "", value, sizeof value, &is_given));
  if (is_given) PetscCall(KSPTRSSetOption(ksp, name, value));
  return 0;
}

PetscErrorCode KSPSetFromOptions_TRS(KSP ksp, OptionItems PetscOptionsObject) {
  Settings *settings = &((KSP_TRS *)ksp->data)->settings;
  const PetscObject object = (PetscObject)ksp;
  PetscInt norm = settings->pc_is_norm;
  PetscOptionsHeadBegin(PetscOptionsObject, "KSP TRS options");
  PetscCall(PetscOptionsReal("-ksp_cg_radius", "Radius of the trust region, or 0 for none", "KSPCGSetRadius",
                             settings->radius, &settings->radius, NULL));
  PetscCall(PetscOptionsEList("-ksp_cg_dtype", "Norm of the trust region", "", NORMS, PETSC_STATIC_ARRAY_LENGTH(NORMS),
                              NORMS[norm], &norm, NULL));
  settings->pc_is_norm = (PetscBool)norm;
  PetscCall(ReadOption(ksp, PetscOptionsObject, "forcing", "Loosen rtol to min(0.5, sqrt(||b||)): auto, on or off"));
  PetscCall(ReadOption(ksp, PetscOptionsObject, "reuse", "Reuse the last solve if only the radius has shrunk"));
  for (int i = 0; i < PASSED_OPTIONS; i++)
    PetscCall(ReadOption(ksp, PetscOptionsObject, PASSED[i].name, PASSED[i].help));
  PetscOptionsHeadEnd();
  return PetscOptionsHasName(object->options, object->prefix, "-ksp_rtol", &settings->has_rtol_option);
}

static PetscBool IsForcing(KSP ksp, const Settings *settings) {
  if (settings->forcing != FORCING_AUTO) return (PetscBool)(settings->forcing == FORCING_ON);
  return (PetscBool)(ksp->rtol == PETSC_RTOL && !settings->has_rtol_option);
}

PetscErrorCode KSPView_TRS(KSP ksp, PetscViewer viewer) {
  const KSP_TRS *trs = (KSP_TRS *)ksp->data;
  const Settings *settings = &trs->settings;
  const trs_result *result = trs->outcome.result;
  PetscBool is_ascii;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_ascii));
  if (!is_ascii) return 0;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  trs %s, radius %g in the %s norm\n", trs_version(), settings->radius,
                                   settings->pc_is_norm ? "PC's" : "Euclidean"));
  if (IsForcing(ksp, settings))
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "  relative tolerance loosened to min(%g, sqrt(||b||))\n", LOOSEST_TOLERANCE));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  reuse %s\n", PetscBools[settings->reuse]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  certify_below %g\n", settings->certify_below));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  curvature_tolerance %g\n", settings->curvature_tolerance));
  for (int i = 0; i < PASSED_OPTIONS; i++)
    if (*settings->passed[i])
      PetscCall(PetscViewerASCIIPrintf(viewer, "  %s %s\n", PASSED[i].name, settings->passed[i]));
  if (result && trs_status_has_point(result->status))
    PetscCall(PetscViewerASCIIPrintf(viewer, "  last solve: %s by %s, %s, %s\n", trs_status_name(result->status),
                                     trs_method_name(result->method), trs_kind_name(result->kind),
                                     result->certified ? "certified" : "not certified"));
  else if (result) PetscCall(PetscViewerASCIIPrintf(viewer, "  last solve: %s\n", trs_status_name(result->status)));
  return 0;
}

/* For the problem that is posed. An option that is set to the value that it has discards no work. */
PetscErrorCode KSPTRSApplyOptions_Private(KSP ksp) {
  const KSP_TRS *trs = (KSP_TRS *)ksp->data;
  const Settings *settings = &trs->settings;
  trs_solver *solver = trs->problem.region.solver;
  const PetscReal forcing = IsForcing(ksp, settings) ? PetscMin(LOOSEST_TOLERANCE, sqrt(trs->problem.b_norm)) : 0;
  TrsCall(trs_set_real(solver, "tolerance", PetscMax(ksp->rtol, forcing)));
  TrsCall(trs_set_real(solver, "absolute_tolerance", ksp->abstol));
  TrsCall(
      trs_set_real(solver, "objective_floor", settings->objective_target < 0 ? settings->objective_target : -INFINITY));
  TrsCall(trs_set_real(solver, "certify_below", trs->problem.is_saddle ? INFINITY : settings->certify_below));
  TrsCall(trs_set_real(solver, "curvature_tolerance", settings->curvature_tolerance));
  /* For the lowest Ritz value. */
  TrsCall(trs_set_integer(solver, "details", 1));
  for (int i = 0; i < PASSED_OPTIONS; i++)
    if (*settings->passed[i]) TrsCall(Pass(solver, PASSED[i].name, settings->passed[i]));
  return 0;
}
