/* The controls, as options of the solver. Like GALAHAD, this layer takes a value beyond a control's range to mean the
   end of that range. */
#include <math.h>

#include "handle.h"

/* Two facts of the option max_vectors: its least value, and the memory that its default allows. */
enum { FEWEST_VECTORS = 4, DEFAULT_BYTES = 1 << 30 };

struct plan trs_gltr_plan(double stop_relative, double stop_absolute, double fraction_opt) {
  return (struct plan){
      .tolerance = clamp(stop_relative, 0, 1 - DBL_EPSILON),
      .absolute_tolerance = clamp(stop_absolute, 0, DBL_MAX),
      .objective_floor = -INFINITY,
      .fraction_optimal = clamp(fraction_opt, DBL_MIN, 1),
      .gltr_stop = -1,
      .max_boundary_iterations = -1,
      .stop_print = -1,
  };
}

double trs_gltr_max_vectors(const struct handle *handle, ipc_ extra_vectors, bool space_critical) {
  bool beyond_default = (double)extra_vectors * (double)handle->posed.n * sizeof(double) > DEFAULT_BYTES;
  return space_critical || beyond_default ? clamp(extra_vectors, FEWEST_VECTORS, INFINITY) : 0;
}

static bool is_logged(const struct plan *plan, ipc_ iteration) {
  ipc_ first = plan->start_print > 0 ? plan->start_print : 0;
  if (iteration < first || (plan->stop_print >= 0 && iteration >= plan->stop_print)) return false;
  return plan->print_gap < 2 || (iteration - first) % plan->print_gap == 0;
}

static void print_log_line(void *context, const char *line) {
  const struct handle *handle = context;
  struct printer printer = trs_gltr_printer_of(handle);
  if (is_logged(&handle->plan, handle->progress.iter)) trs_gltr_print(&printer, printer.out, 1, "%s", line);
}

trs_status trs_gltr_set_options(struct handle *handle) {
  struct plan plan = handle->plan;
  if (handle->fixed_steps > 0) {
    plan.tolerance = plan.absolute_tolerance = 0;
    plan.objective_floor = -INFINITY;
    plan.gltr_stop = -1;
    plan.max_iterations = handle->fixed_steps;
  }
  if (handle->within_basis) {
    plan.fraction_optimal = 1;
    plan.max_boundary_iterations = -1;
  }
  const struct {
    const char *name;
    double value;
  } options[] = {
      {"tolerance", plan.tolerance},
      {"absolute_tolerance", plan.absolute_tolerance},
      {"objective_floor", plan.objective_floor},
      {"fraction_optimal", handle->current.certify ? 1 : plan.fraction_optimal},
      {"steihaug_toint", plan.steihaug_toint},
      {"gltr_stop", plan.gltr_stop},
      {"max_iterations", plan.max_iterations},
      {"max_boundary_iterations", plan.max_boundary_iterations},
      {"max_vectors", plan.max_vectors},
      {"time_limit", plan.time_limit},
      {"details", 1},
  };
  struct printer printer = trs_gltr_printer_of(handle);
  bool certify = handle->current.certify, logs = printer.print_level > 0 && printer.out > 0;
  trs_status status = trs_set_string(handle->solver, "method", "lanczos");
  if (status == TRS_OK) status = trs_set_string(handle->solver, "certify", certify ? "always" : "never");
  if (status == TRS_OK) status = trs_set_log(handle->solver, logs ? print_log_line : NULL, handle);
  for (size_t i = 0; status == TRS_OK && i < COUNT(options); i++) {
    status = trs_set_real(handle->solver, options[i].name, options[i].value);
  }
  return status;
}
