// Runs the groups of tests named on the command line, and exits at the first failure.

#include "harness.h"

#include <stdarg.h>
#include <stdio.h>

static const double MARK = -7.25;
static char current_case[200];

void describe(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(current_case, sizeof current_case, format, arguments);
  va_end(arguments);
}

void check(bool holds, const char *what, const char *file, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: failed: %s\n  case: %s\n  last message: %s\n", file, line, what, current_case,
          trs_last_error());
  exit(EXIT_FAILURE);
}

void check_close(double value, double expected, double tolerance, const char *what, const char *file, int line) {
  bool close = fabs(value - expected) <= tolerance;
  if (!close) fprintf(stderr, "%.17g is not within %g of %.17g\n", value, tolerance, expected);
  check(close, what, file, line);
}

void check_status(trs_status status, trs_status expected, const char *words, const char *what, const char *file,
                  int line) {
  bool right = status == expected && strstr(trs_last_error(), words);
  if (!right)
    fprintf(stderr, "got %s, expected %s \"%s\"\n", trs_status_name(status), trs_status_name(expected), words);
  check(right, what, file, line);
}

double *marked(int64_t n) {
  double *x = malloc((size_t)(n > 0 ? n : 1) * sizeof *x);
  CHECK(x != NULL);
  for (int64_t i = 0; i < n; i++) x[i] = MARK;
  return x;
}

bool untouched(const double *x, int64_t n) {
  for (int64_t i = 0; i < n; i++)
    if (x[i] != MARK) return false;
  return true;
}

bool same_bits(const double *x, const double *y, int64_t n) { return memcmp(x, y, (size_t)n * sizeof *x) == 0; }

double dot(const double *x, const double *y, int64_t n) {
  double sum = 0;
  for (int64_t i = 0; i < n; i++) sum += x[i] * y[i];
  return sum;
}

int main(int count, char **names) {
  static const struct {
    const char *name;
    void (*run)(void);
  } groups[] = {
      {"arguments", test_arguments}, {"operators", test_operators},   {"solutions", test_solutions},
      {"statuses", test_statuses},   {"reports", test_reports},       {"reverse", test_reverse},
      {"threads", test_threads},     {"reentrancy", test_reentrancy}, {"ranks", test_ranks},
      {"sizes", test_sizes},         {"border", test_border},         {"floating_point", test_floating_point},
      {"at_exit", test_at_exit},     {"stack", test_stack},           {"analysis", test_analysis},
      {"curvature", test_curvature}, {"sequences", test_sequences},   {"least_squares", test_least_squares},
      {"rectangular", test_rectangular}, {"dense", test_dense},
#ifdef LIMITS_ADDRESS_SPACE
      {"memory", test_memory},       {"address_space", test_address_space},
#endif
  };
  CHECK(count > 1);
  for (int i = 1; i < count; i++) {
    int group = 0;
    while (group < COUNT(groups) && strcmp(groups[group].name, names[i]) != 0) group++;
    describe("%s", names[i]);
    CHECK(group < COUNT(groups));
    groups[group].run();
  }
  return EXIT_SUCCESS;
}
