/* Each package reads its own block of one specification file, and each keyword reaches its control. */
#include "../check.h"

#include "trs_galahad.h"

static const char path[] = "keywords.spc";

#define COMMON \
  "error-printout-device 1\nprintout-device 2\nprint-level -3\nmaximum-number-of-iterations 4\n" \
  "number-extra-n-vectors-used 5\nrelative-accuracy-required 6\nabsolute-accuracy-required 7\n" \
  "fraction-optimality-required 8\nspace-critical\ndeallocate-error-fatal\noutput-line-prefix '>'\n"
#define HAS_COMMON(c) \
  (c.error == 1 && c.out == 2 && c.print_level == -3 && c.itmax == 4 && c.extra_vectors == 5 && \
   c.stop_relative == 6 && c.stop_absolute == 7 && c.fraction_opt == 8 && c.space_critical && \
   c.deallocate_error_fatal && c.prefix[1] == '>')

#define LEAST_SQUARES \
  "start-print 9\nstop-print 10\niterations-between-printing 11\nminimum-number-of-iterations 12\n" \
  "maximum-number-of-inner-iterations 13\nmaximum-time-limit 14\n"
#define HAS_LEAST_SQUARES(c) \
  (c.start_print == 9 && c.stop_print == 10 && c.print_gap == 11 && c.itmin == 12 && c.bitmax == 13 && \
   c.time_limit == 14)

int main(void) {
  FILE *file = fopen(path, "w");
  if (!file) return 1;
  fputs("BEGIN GLRT\n" COMMON "stopping-rule 15\ntri-diagonal-solve-frequency 16\nritz-printout-device 17\n"
        "zero-gradient-tolerance 18\nconstant-term-in-objective 19\ntwo-norm-regularisation no\n"
        "impose-initial-descent\nprint-ritz-values\nritz-file-name log\nEND\n"
        "BEGIN LSTR\n" COMMON LEAST_SQUARES "maximum-number-of-boundary-iterations 20\n"
        "stop-as-soon-as-boundary-encountered\nEND\n"
        "BEGIN LSRT\n" COMMON LEAST_SQUARES "stopping-rule 21\nbi-diagonal-solve-frequency 22\nequality-problem\nEND\n",
        file);
  fclose(file);

  struct glrt_control_type glrt;
  struct lstr_control_type lstr;
  struct lsrt_control_type lsrt;
  glrt_initialize(NULL, &glrt, NULL);
  lstr_initialize(NULL, &lstr, NULL);
  lsrt_initialize(NULL, &lsrt, NULL);
  start_capture();
  glrt_read_specfile(&glrt, path);
  lstr_read_specfile(&lstr, path);
  lsrt_read_specfile(&lsrt, path);
  const char *printed = end_capture();
  remove(path);

  CHECK(HAS_COMMON(glrt) && glrt.stopping_rule == 15 && glrt.freq == 16 && glrt.ritz_printout_device == 17);
  CHECK(glrt.rminvr_zero == 18 && glrt.f_0 == 19 && !glrt.unitm && glrt.impose_descent && glrt.print_ritz_values);
  CHECK(strncmp(glrt.ritz_file_name, "log ", 4) == 0);
  CHECK(HAS_COMMON(lstr) && HAS_LEAST_SQUARES(lstr) && lstr.itmax_on_boundary == 20 && lstr.steihaug_toint);
  CHECK(HAS_COMMON(lsrt) && HAS_LEAST_SQUARES(lsrt) && lsrt.stopping_rule == 21 && lsrt.freq == 22);
  CHECK(strstr(printed, ">LSRT specification file: line") == printed && strstr(printed, "one of LSRT's keywords"));
  CHECK(strchr(printed, '\n') == strrchr(printed, '\n'));
  return failures != 0;
}
