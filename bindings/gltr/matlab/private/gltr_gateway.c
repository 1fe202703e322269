/* The compiled half of galahad_gltr.m, which checks every argument first:

     control = gltr_gateway('defaults')
     [x, inform, reason] = gltr_gateway(control, c, radius, multiply_by_h, solve_with_m)
     gltr_gateway('free') */
#include <math.h>
#include <string.h>

#include "galahad_gltr.h"
#include "host.h"
#include "mex.h"
#include "text.h"
#include "trap.h"

/* Static, so that Ctrl-C or a failed allocation, which never returns here, cannot lose it. The next solve
   abandons the one that was left. All other memory is MATLAB's. */
static void *data;

enum type { INTEGER, REAL, LOGICAL, TEXT };

struct field {
  const char *name;
  enum type type;
  size_t offset, size;
};

#define FIELD(record, name, type) {#name, type, offsetof(struct record, name), sizeof((struct record *)0)->name}
#define CONTROL(name, type) FIELD(gltr_control_type, name, type)
#define INFORM(name, type) FIELD(gltr_inform_type, name, type)

static const struct field control_fields[] = {
    CONTROL(error, INTEGER),
    CONTROL(out, INTEGER),
    CONTROL(print_level, INTEGER),
    CONTROL(itmax, INTEGER),
    CONTROL(Lanczos_itmax, INTEGER),
    CONTROL(extra_vectors, INTEGER),
    CONTROL(stop_relative, REAL),
    CONTROL(stop_absolute, REAL),
    CONTROL(fraction_opt, REAL),
    CONTROL(f_min, REAL),
    CONTROL(rminvr_zero, REAL),
    CONTROL(f_0, REAL),
    CONTROL(unitm, LOGICAL),
    CONTROL(steihaug_toint, LOGICAL),
    CONTROL(boundary, LOGICAL),
    CONTROL(equality_problem, LOGICAL),
    CONTROL(space_critical, LOGICAL),
    CONTROL(deallocate_error_fatal, LOGICAL),
    CONTROL(prefix, TEXT),
    {NULL, TEXT, 0, 0},
};

static const struct field inform_fields[] = {
    INFORM(status, INTEGER),
    INFORM(alloc_status, INTEGER),
    INFORM(bad_alloc, TEXT),
    INFORM(iter, INTEGER),
    INFORM(iter_pass2, INTEGER),
    INFORM(obj, REAL),
    INFORM(multiplier, REAL),
    INFORM(mnormx, REAL),
    INFORM(piv, REAL),
    INFORM(curv, REAL),
    INFORM(rayleigh, REAL),
    INFORM(leftmost, REAL),
    INFORM(negative_curvature, LOGICAL),
    INFORM(hard_case, LOGICAL),
    {NULL, TEXT, 0, 0},
};

static void append(mxArray *record, const char *name, mxArray *value) {
  int field = mxAddField(record, name);
  if (field < 0) mexErrMsgIdAndTxt("galahad_gltr:status", "status -1: out of memory");
  mxSetFieldByNumber(record, 0, field, value);
}

static mxArray *to_matlab(void *record, const struct field *field) {
  mxArray *result = mxCreateStructMatrix(1, 1, 0, NULL);
  for (; field->name; field++) {
    char *at = (char *)record + field->offset;
    if (field->type == TEXT) at[unpadded_length(at, field->size - 1)] = '\0';
    append(result, field->name,
           field->type == TEXT      ? mxCreateString(at)
           : field->type == LOGICAL ? mxCreateLogicalScalar(*(bool *)at)
                                    : mxCreateDoubleScalar(field->type == REAL ? *(rpc_ *)at : *(ipc_ *)at));
  }
  return result;
}

static void from_matlab(const mxArray *source, void *record, const struct field *field) {
  for (; field->name; field++) {
    const mxArray *value = mxGetField(source, 0, field->name);
    char *at = (char *)record + field->offset;
    if (field->type == TEXT) mxGetString(value, at, (mwSize)field->size);
    if (field->type == LOGICAL) *(bool *)at = mxGetScalar(value) != 0;
    if (field->type == REAL) *(rpc_ *)at = mxGetScalar(value);
    if (field->type == INTEGER) *(ipc_ *)at = (ipc_)fmax(INT32_MIN, fmin(mxGetScalar(value), INT32_MAX));
  }
}

static void write_to_window(ipc_ unit, const char *line, size_t length) {
  (void)unit;
  mexPrintf("%.*s\n", (int)length, line);
}

static void release(void) { gltr_terminate(&data, NULL, NULL); }

/* vector = function(vector). Returns the function's error, or NULL. */
static mxArray *apply(const mxArray *function, double *vector, size_t n) {
  mxArray *inputs[2] = {(mxArray *)function, mxCreateDoubleMatrix((mwSize)n, 1, mxREAL)}, *output;
  memcpy(mxGetData(inputs[1]), vector, n * sizeof *vector);
  mxArray *error = call_with_trap(1, &output, 2, inputs, "feval");
  if (error) return error;
  memcpy(vector, mxGetData(output), n * sizeof *vector);
  mxDestroyArray(inputs[1]);
  mxDestroyArray(output);
  return NULL;
}

static bool is_on(const mxArray *settings, const char *name) { return mxGetScalar(mxGetField(settings, 0, name)) != 0; }

/* Returns the error of a product, or NULL. */
static mxArray *solve(struct gltr_control_type *control, mxArray *outputs[], const mxArray *inputs[]) {
  const mxArray *settings = inputs[0], *c = inputs[1], *radius = inputs[2], *h = inputs[3], *m = inputs[4];
  size_t n = mxGetNumberOfElements(c);
  if (n > INT32_MAX) mexErrMsgIdAndTxt("galahad_gltr:size", "c has more than 2147483647 entries");
  ipc_ status;
  if (!data) gltr_initialize(&data, NULL, &status);
  if (!data) mexErrMsgIdAndTxt("galahad_gltr:status", "status -1: out of memory");
  mexAtExit(release);
  struct trs_gltr_host *host = data;
  host->write_line = write_to_window;
  from_matlab(settings, control, control_fields);
  gltr_import_control(control, &data, &status);
  trs_gltr_certify(&data, is_on(settings, "certify"));
  trs_gltr_strict(&data, is_on(settings, "strict"));

  outputs[0] = mxCreateDoubleMatrix((mwSize)n, 1, mxREAL);
  double *x = mxGetData(outputs[0]), *r = mxMalloc(2 * n * sizeof *r), *vector = r + n;
  memcpy(r, mxGetData(c), n * sizeof *r);
  for (;;) {
    gltr_solve_problem(&data, &status, (ipc_)n, mxGetScalar(radius), x, r, vector);
    if (status <= 0) break;
    mxArray *error = apply(status == 2 ? m : h, vector, n);
    if (error) return error;
  }
  mxFree(r);

  struct gltr_inform_type inform;
  gltr_information(&data, &inform, &status);
  outputs[1] = to_matlab(&inform, inform_fields);
  outputs[2] = mxCreateString(host->reason);
  return NULL;
}

void mexFunction(int output_count, mxArray *outputs[], int input_count, const mxArray *inputs[]) {
  struct gltr_control_type control;
  void *scratch;
  gltr_initialize(&scratch, &control, NULL);
  gltr_terminate(&scratch, NULL, NULL);

  char mode[16] = "";
  if (input_count == 1) mxGetString(inputs[0], mode, sizeof mode);
  if (strcmp(mode, "free") == 0) {
    release();
  } else if (strcmp(mode, "defaults") == 0) {
    outputs[0] = to_matlab(&control, control_fields);
    append(outputs[0], "certify", mxCreateLogicalScalar(false));
    append(outputs[0], "strict", mxCreateLogicalScalar(false));
  } else if (input_count == 5 && output_count == 3) {
    mxArray *error = solve(&control, outputs, inputs);
    if (error) raise_again(error);
  } else {
    mexErrMsgIdAndTxt("galahad_gltr:argument", "this function serves galahad_gltr alone");
  }
}
