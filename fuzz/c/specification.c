// Any bytes as a specification file of the GLTR replacement.

#include "galahad_gltr.h"
#include "input.h"
#include "specfile.h"

static void complain(void *complaints, const char *message) {
  REQUIRE(strncmp(message, "line ", 5) == 0);
  ++*(int *)complaints;
}

void fuzz_specification(const uint8_t *data, size_t size) {
  struct gltr_control_type control, before;
  int complaints = 0;
  memset(&control, 0, sizeof control);
  memcpy(&before, &control, sizeof control);
  const struct vocabulary *gltr = &trs_gltr_vocabulary;
  bool found = trs_gltr_parse_specification(gltr, &control, (const char *)data, size, "GLTR", complain, &complaints);
  REQUIRE(found || (complaints == 0 && memcmp(&control, &before, sizeof control) == 0));
  REQUIRE(isfinite(control.stop_relative) && isfinite(control.f_min) && isfinite(control.fraction_opt));
  REQUIRE(memchr(control.prefix, '\0', sizeof control.prefix));
  REQUIRE(memchr(control.ritz_file_name, '\0', sizeof control.ritz_file_name));

  // A second reading changes nothing.
  memcpy(&before, &control, sizeof control);
  REQUIRE(trs_gltr_parse_specification(gltr, &control, (const char *)data, size, "GLTR", NULL, NULL) == found);
  REQUIRE(memcmp(&control, &before, sizeof control) == 0);
}
