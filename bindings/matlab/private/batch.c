#include "batch.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "info.h"
#include "options.h"

// The number of matrices in the stack.
static size_t count_problems(const mxArray *h) {
  require_real_double("H", h);
  const mwSize axes = mxGetNumberOfDimensions(h), *sizes = mxGetDimensions(h);
  if (axes > 3 || sizes[0] != sizes[1]) refuse_shape("H", h, "n-by-n-by-count");
  return axes == 3 ? (size_t)sizes[2] : 1;
}

static uint32_t read_flags(const mxArray *options) {
  for (int index = 0; options && index < mxGetNumberOfFields(options); index++) {
    const char *field = mxGetFieldNameByNumber(options, index);
    if (option(options, field) && strcmp(field, "triangle") != 0 && strcmp(field, "symmetrize") != 0)
      refuse("trs:argument", "options.%s does not apply to a batch, which takes only triangle and symmetrize", field);
  }
  return matrix_flags(options);
}

static mxArray *make_filled(size_t rows, size_t columns, double value) {
  mxArray *matrix = make_matrix(rows, columns);
  double *values = entries(matrix);
  for (size_t i = 0; i < rows * columns; i++) values[i] = value;
  return matrix;
}

static const double *read_radii(const mxArray *radii, size_t count) {
  if (has_shape(radii, 1, 1)) return entries(make_filled(1, count, read_real("radii", radii)));
  require_vector("radii", radii, count);
  return entries(radii);
}

// Of the library's last error, whose own words count from 0 and name C's flags.
static const char *cause_of(trs_status status) {
  if (status == TRS_ERROR_NOT_FINITE) return "H or g holds NaN or Inf, or the solution overflows";
  if (status == TRS_ERROR_NOT_SYMMETRIC) return "H is not symmetric; see options.symmetrize and options.triangle";
  const char *message = trs_last_error(), *end_of_number = strstr(message, ": ");
  return end_of_number ? end_of_number + strlen(": ") : message;
}

static void add_failures(mxArray *record, const trs_status *statuses, size_t count) {
  char message[MESSAGE_SIZE] = "", word[NAME_SIZE];
  size_t failure_count = 0;
  for (size_t k = 0; k < count; k++)
    if (statuses[k] != TRS_OK && failure_count++ == 0)
      snprintf(message, sizeof message, "problem %.0f: %s", (double)(k + 1), cause_of(statuses[k]));

  mxArray *failed = make_matrix(1, failure_count), *words = mxCreateCellMatrix(1, (mwSize)failure_count);
  for (size_t k = 0, listed = 0; k < count; k++) {
    if (statuses[k] == TRS_OK) continue;
    entries(failed)[listed] = (double)(k + 1);
    mxSetCell(words, (mwIndex)listed++, mxCreateString(status_word(word, statuses[k])));
  }
  add_field(record, "failed", failed);
  add_field(record, "failures", words);
  add_field(record, "message", mxCreateString(message));
}

void minimize_batch(mxArray *outputs[2], const mxArray *h, const mxArray *g, const mxArray *radii,
                    const mxArray *options) {
  const size_t count = count_problems(h), n = mxGetM(h);
  if (count == 1)
    require_vector("g", g, n);
  else
    require_matrix("g", g, n, count);
  const uint32_t flags = read_flags(read_options(options));
  const double *hessians = entries(h), *gradients = entries(g), *each_radius = read_radii(radii, count);
  mxArray *x = make_filled(n, count, NAN);
  mxArray *multipliers = make_filled(1, count, NAN), *objectives = make_filled(1, count, NAN);

  // No problem ends with a request, so one that is left shows that the call itself has failed.
  const size_t last = count > 0 ? count - 1 : 0;
  trs_status *statuses = mxCalloc(last + 1, sizeof *statuses);
  statuses[last] = TRS_REQUEST;
  const trs_status status = trs_minimize_batch((int64_t)n, (int64_t)count, hessians, flags, gradients, each_radius,
                                               entries(x), entries(multipliers), entries(objectives), statuses);
  if (statuses[last] == TRS_REQUEST) check(status);

  outputs[0] = x;
  add_failures(outputs[1] = make_struct(), statuses, count);
  add_field(outputs[1], "objective", objectives);
  add_field(outputs[1], "multiplier", multipliers);
}
