/* Specification files, as people type and save them. */
#include "check.h"

static const char *const path = "test.spc";
static struct gltr_control_type control;

/* Returns what was printed. */
static const char *read_bytes(const char *bytes, size_t length, int print_level) {
  FILE *file = fopen(path, "wb");
  if (!file || fwrite(bytes, 1, length, file) != length || fclose(file) != 0) abort();
  control = default_control();
  control.print_level = print_level;
  start_capture();
  gltr_read_specfile(&control, path);
  remove(path);
  return end_capture();
}

static const char *read_text(const char *text) { return read_bytes(text, strlen(text), 1); }

static const char *read_setting(const char *keyword, const char *value) {
  char text[2048];
  snprintf(text, sizeof text, "BEGIN GLTR\n%s %s\nEND\n", keyword, value);
  return read_text(text);
}

static void every_keyword(void) {
  CHECK(!*read_text("BEGIN GLRT\n print-level 9\nEND\nBEGIN GLTRX\n print-level 9\nEND\n"
                    "BEGIN GLTR SPECIFICATIONS\n"
                    " error-printout-device 7\n printout-device 8\n print-level 2\n"
                    " maximum-number-of-iterations 10\n maximum-number-of-Lanczos-iterations 11\n"
                    " number-extra-n-vectors-used 12\n ritz-printout-device 13\n"
                    " relative-accuracy-required 0.25\n absolute-accuracy-required 0.5\n"
                    " fraction-optimality-required 0.75\n small-f-stop -1.0D+100\n zero-gradient-tolerance 2\n"
                    " constant-term-in-objective 3\n two-norm-trust-region no\n"
                    " stop-as-soon-as-boundary-encountered\n solution-is-likely-on-boundary .TRUE.\n"
                    " equality-problem on\n space-critical T\n deallocate-error-fatal Yes\n print-ritz-values y\n"
                    " ritz-file-name Ritz.txt\n output-line-prefix ' *!a '\n"
                    "END GLTR SPECIFICATIONS\n print-level 9\n"));
  CHECK(control.error == 7 && control.out == 8 && control.print_level == 2 && control.itmax == 10);
  CHECK(control.Lanczos_itmax == 11 && control.extra_vectors == 12 && control.ritz_printout_device == 13);
  CHECK(control.stop_relative == 0.25 && control.stop_absolute == 0.5 && control.fraction_opt == 0.75);
  CHECK(control.f_min == -1e100 && control.rminvr_zero == 2 && control.f_0 == 3);
  CHECK(!control.unitm && control.steihaug_toint && control.boundary && control.equality_problem);
  CHECK(control.space_critical && control.deallocate_error_fatal && control.print_ritz_values);
  CHECK(strcmp(control.ritz_file_name, "Ritz.txt                      ") == 0);
  CHECK(strcmp(control.prefix, "\" *!a \"                       ") == 0);
}

static void spellings_of_a_number(void) {
  static const char *const values[] = {
      "-5", "-5.", "- 5.0", "-.5e1", "-5D0", "-50d-1", "-0.05E+02", "-0.5+1", "= -5", "-5!why", "-5 * why", "-5 (why)",
      ("\xE2\x88\x92" "5"),
  };
  for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
    CHECK(!*read_setting("constant-term-in-objective", values[i]) && control.f_0 == -5);
  }
  CHECK(!*read_setting("MAXIMUM_NUMBER_OF_ITERATIONS", "1e3") && control.itmax == 1000);
}

static void spellings_of_a_file(void) {
  static const char *const texts[] = {
      "begin gltr\n\tSMALL-F-STOP\t\t-5\noops\nend",
      ("\xEF\xBB\xBF" "BEGIN  GLTR\r\n small-f-stop\xC2\xA0-5 \r\noops\r\nEND\r\n"),
      "BEGIN GLTR\rsmall-f-stop -5\roops",
      "BEGIN GLTR ! why\nsmall-f-stop -5\noops\n* small-f-stop 1\n! small-f-stop 2\n\nEND\n",
  };
  for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
    CHECK(strstr(read_text(texts[i]), "line 3 ") && control.f_min == -5);
  }
  const char *text = "BEGIN GLTR\r\nsmall-f-stop -5\r\noops\r\n";
  for (size_t low = 0; low < 2; low++) {
    char utf16[100] = {0};
    memcpy(utf16, low ? "\xFE\xFF" : "\xFF\xFE", 2);
    for (size_t i = 0; text[i]; i++) utf16[2 + 2 * i + low] = text[i];
    CHECK(strstr(read_bytes(utf16, 2 + 2 * strlen(text), 1), "line 3 ") && control.f_min == -5);
  }
}

static void bad_lines(void) {
  static const char *const reals[] = {
      "", "one", "1,5", "1 000", "1.0 D-8", "1e", "1e999", "1.2.3", "2*3", "5 %", "1-2",
  };
  for (size_t i = 0; i < sizeof reals / sizeof *reals; i++) {
    CHECK(strstr(read_setting("constant-term-in-objective", reals[i]), "line 2 ") && control.f_0 == 0);
  }
  CHECK(strstr(read_setting("maximum-number-of-iterations", "2.5"), "whole number") && control.itmax == -1);
  CHECK(strstr(read_setting("maximum-number-of-iterations", "3000000000"), "line 2 ") && control.itmax == -1);
  CHECK(strstr(read_setting("maximum-number-of-iterations", "12.000"), "thousands") && control.itmax == -1);
  CHECK(!*read_setting("maximum-number-of-iterations", "1.200D+3") && control.itmax == 1200);
  CHECK(strstr(read_setting("two-norm-trust-region", "never"), "YES or NO") && control.unitm);
  CHECK(strstr(read_setting("output-line-prefix", "'open"), "closing quote"));
  CHECK(strstr(read_setting("output-line-prefix", "12345678901234567890123456789"), "28 characters"));
  char long_value[1000] = {0};
  memset(long_value, '0', sizeof long_value - 1);
  CHECK(strstr(read_setting("small-f-stop", long_value), "shorter line") && control.f_min < 0);
  memcpy(long_value, "1 !", 3);
  CHECK(!*read_setting("small-f-stop", long_value) && control.f_min == 1);
  memcpy(long_value, "2 * why", 7);
  CHECK(!*read_setting("small-f-stop", long_value) && control.f_min == 2);
  CHECK(strstr(read_text("BEGIN GLTR\nBEGIN TRU\nprint-level 5\n"), "line 2 ") && control.print_level == 1);
  CHECK(strstr(read_text(""), "BEGIN GLTR"));
}

static void what_follows_a_value(void) {
  static const char *const comments[] = {
      "7 *", "7* why", "7 ** why **", "7 * 0 = silent, 1 = a line each", "7 * -1 means n", "7 * 2nd try",
      "7 * was 1 * 10^-6", "7 * eps is too small", "7 * ----", "7 ! * 10", "7 # 10", "7 (default 1e-8) * why",
      "7 * \xE9\xBB\x98\xE8\xAE\xA4 1e-8",
  };
  for (size_t i = 0; i < sizeof comments / sizeof *comments; i++) {
    CHECK(!*read_setting("constant-term-in-objective", comments[i]) && control.f_0 == 7);
    CHECK(!*read_setting("maximum-number-of-iterations", comments[i]) && control.itmax == 7);
  }
  static const char *const others[] = {
      "1 * 10^-6", "1 \xC3\x97 10^-6", "10 ** -6", "1*10**(-6)", "1 *1e-6", "1 * 10^-6 tight", "10 ** -6 tight",
      "1 * 10 ! why", "1 * 10 * why", "1 * (1/3)", "1 * .5", "10 * eps", "10 * DBL_EPSILON", "2 * sqrt(eps)", "5 * n",
      "1 \xC2\xB7 10\xE2\x81\xBB\xE2\x81\xB6", "1 x 10^-6", "10 ^ -6", "1 / 3", "1 + eps", "5 million", "5 k", "1 e",
      "1 (10^-6)", "1 (x 1e-6)", "1 (why) 2", "1 (why", "1 print-level 2",
  };
  for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
    CHECK(strstr(read_setting("constant-term-in-objective", others[i]), "line 2 ") && control.f_0 == 0);
    CHECK(strstr(read_setting("maximum-number-of-iterations", others[i]), "no arithmetic") && control.itmax == -1);
  }
  CHECK(!*read_setting("equality-problem", "* why") && control.equality_problem);
  CHECK(!*read_setting("equality-problem", "yes* 1") && control.equality_problem);
  CHECK(strstr(read_setting("equality-problem", "yes or no"), "line 2 ") && !control.equality_problem);
  CHECK(!*read_setting("ritz-file-name", "run1 * 2") && strncmp(control.ritz_file_name, "run1 ", 5) == 0);
  CHECK(strstr(read_setting("ritz-file-name", "my file"), "line 2 ") && control.ritz_file_name[0] == 'g');
  CHECK(strstr(read_setting("output-line-prefix", "'it''s'"), "line 2 ") && control.prefix[1] == '"');
  CHECK(!*read_text("BEGIN GLTR * why\nprint-level 2\nEND* why\nprint-level 3\n") && control.print_level == 2);
}

static void who_is_told(void) {
  const char *silenced = "BEGIN GLTR\noops\nerror-printout-device 0\n", *plain = "BEGIN GLTR\noops\n";
  CHECK(!*read_text(silenced));
  CHECK(strstr(read_bytes(plain, strlen(plain), 0), "line 2 "));
  CHECK(!*read_bytes("BEGIN TRU\n", 10, 0));
}

static void missing_file(void) {
  control = default_control();
  control.print_level = 1;
  start_capture();
  gltr_read_specfile(&control, path);
  CHECK(strstr(end_capture(), path) && access(path, F_OK) != 0 && control.itmax == -1);
}

int main(void) {
  every_keyword();
  spellings_of_a_number();
  spellings_of_a_file();
  bad_lines();
  what_follows_a_value();
  who_is_told();
  missing_file();
  return failures > 0;
}
