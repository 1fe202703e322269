/* GLTR's controls, as options of the solver. Like GLTR, it takes a value beyond a control's range to
   mean the end of that range. */
#include <math.h>

#include "handle.h"

/* Two facts of the option max_vectors: its least value, and the memory that its default allows. */
enum { FEWEST_VECTORS = 4, DEFAULT_BYTES = 1 << 30 };

/* NaN passes, for the solver to refuse. */
static double clamp(double value, double low, double high) { return value < low ? low : value > high ? high : value; }

static double absolute_tolerance(const struct handle *handle) {
  const struct gltr_control_type *control = &handle->current.control;
  /* The solver's relative tolerance is below 1, and GLTR's need not be. */
  if (handle->current.strict) return control->stop_relative >= 1 ? DBL_MAX : clamp(control->stop_absolute, 0, DBL_MAX);
  /* The default would declare any gradient below 4.7e-8 solved at x = 0, whatever H is. */
  bool chosen = control->rminvr_zero > 0 && control->rminvr_zero != DEFAULT_RMINVR_ZERO;
  return clamp(clamp(control->stop_absolute, chosen ? sqrt(control->rminvr_zero) : 0, INFINITY), 0, DBL_MAX);
}

static double objective_floor(const struct gltr_control_type *control) {
  return control->f_min <= DEFAULT_F_MIN ? -INFINITY : clamp(control->f_min - control->f_0, -INFINITY, DBL_MAX);
}

static double max_iterations(const struct handle *handle) {
  ipc_ itmax = handle->current.control.itmax;
  if (itmax < 0) return handle->current.certify ? 0 : (double)handle->n;
  /* GLTR looks at its cap only after the first iteration. */
  return itmax > 0 ? itmax : 1;
}

static double max_boundary_iterations(const struct handle *handle) {
  const struct gltr_control_type *control = &handle->current.control;
  if (control->equality_problem) return -1;
  if (control->Lanczos_itmax >= 0) return control->Lanczos_itmax;
  return control->itmax > handle->n && !handle->current.certify ? (double)handle->n : -1;
}

static double max_vectors(const struct handle *handle) {
  const struct gltr_control_type *control = &handle->current.control;
  bool beyond_default = (double)control->extra_vectors * (double)handle->n * sizeof(double) > DEFAULT_BYTES;
  return control->space_critical || beyond_default ? clamp(control->extra_vectors, FEWEST_VECTORS, INFINITY) : 0;
}

static void print_log_line(void *context, const char *line) {
  const struct handle *handle = context;
  trs_gltr_print(&handle->host, &handle->current.control, handle->current.control.out, 1, "%s", line);
}

trs_status trs_gltr_set_options(struct handle *handle) {
  const struct gltr_control_type *control = &handle->current.control;
  bool certify = handle->current.certify, logs = control->print_level > 0 && control->out > 0;
  const struct {
    const char *name;
    double value, within_basis;
  } options[] = {
      {"tolerance", clamp(control->stop_relative, 0, 1 - DBL_EPSILON), 0},
      {"absolute_tolerance", absolute_tolerance(handle), 0},
      {"objective_floor", objective_floor(control), -INFINITY},
      {"fraction_optimal", certify ? 1 : clamp(control->fraction_opt, DBL_MIN, 1), 1},
      {"steihaug_toint", control->steihaug_toint && !control->equality_problem, 0},
      {"gltr_stop", handle->current.strict ? clamp(control->rminvr_zero, 0, INFINITY) : -1, -1},
      {"max_iterations", max_iterations(handle), handle->basis_steps},
      {"max_boundary_iterations", max_boundary_iterations(handle), -1},
      {"max_vectors", max_vectors(handle), max_vectors(handle)},
      {"details", 1, 1},
  };
  trs_status status = trs_set_string(handle->solver, "method", "lanczos");
  if (status == TRS_OK) status = trs_set_string(handle->solver, "certify", certify ? "always" : "never");
  if (status == TRS_OK) status = trs_set_log(handle->solver, logs ? print_log_line : NULL, handle);
  for (size_t i = 0; status == TRS_OK && i < sizeof options / sizeof *options; i++) {
    status = trs_set_real(handle->solver, options[i].name,
                          handle->within_basis ? options[i].within_basis : options[i].value);
  }
  return status;
}
