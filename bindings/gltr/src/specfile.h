/* The specification file: keywords and values between "BEGIN GLTR", or another package's name, and "END". */
#ifndef TRS_GLTR_SPECFILE_H
#define TRS_GLTR_SPECFILE_H

#include <stdbool.h>
#include <stddef.h>

#include "galahad_precision.h"

/* A file sets nothing but the controls, and GALAHAD's packages copy those field by field. So the keyword
   stop-exactly-as-gltr is kept in the unused ritz_printout_device, as a value that is no Fortran unit. */
enum { DEFAULT_RITZ_DEVICE = 34, STRICT_RITZ_DEVICE = -INT32_MAX };

struct keyword {
  const char *name;
  size_t offset; /* of its control */
  enum { INTEGER_VALUE, REAL_VALUE, LOGICAL_VALUE, NAME_VALUE, PREFIX_VALUE, RITZ_DEVICE_VALUE, STRICT_VALUE } kind;
};

struct vocabulary {
  const char *name;               /* of the package, and of its block */
  const char *expected;           /* what a complaint says of an unknown keyword */
  const struct keyword *keywords; /* up to one with no name */
};

#define VOCABULARY(name, keywords) {name, "one of " name "'s keywords", keywords}

/* Those that every package has, and the end of the list. `type` is its struct of controls. */
#define COMMON_KEYWORDS(type) \
  {"error-printout-device", offsetof(type, error), INTEGER_VALUE}, \
  {"printout-device", offsetof(type, out), INTEGER_VALUE}, \
  {"print-level", offsetof(type, print_level), INTEGER_VALUE}, \
  {"maximum-number-of-iterations", offsetof(type, itmax), INTEGER_VALUE}, \
  {"number-extra-n-vectors-used", offsetof(type, extra_vectors), INTEGER_VALUE}, \
  {"relative-accuracy-required", offsetof(type, stop_relative), REAL_VALUE}, \
  {"absolute-accuracy-required", offsetof(type, stop_absolute), REAL_VALUE}, \
  {"fraction-optimality-required", offsetof(type, fraction_opt), REAL_VALUE}, \
  {"space-critical", offsetof(type, space_critical), LOGICAL_VALUE}, \
  {"deallocate-error-fatal", offsetof(type, deallocate_error_fatal), LOGICAL_VALUE}, \
  {"output-line-prefix", offsetof(type, prefix), PREFIX_VALUE}, \
  {NULL, 0, INTEGER_VALUE}

/* Those of both packages with a quadratic objective. */
#define QUADRATIC_KEYWORDS(type) \
  {"zero-gradient-tolerance", offsetof(type, rminvr_zero), REAL_VALUE}, \
  {"constant-term-in-objective", offsetof(type, f_0), REAL_VALUE}, \
  {"print-ritz-values", offsetof(type, print_ritz_values), LOGICAL_VALUE}, \
  {"ritz-printout-device", offsetof(type, ritz_printout_device), RITZ_DEVICE_VALUE}, \
  {"ritz-file-name", offsetof(type, ritz_file_name), NAME_VALUE}

/* gltr_keywords.c */
extern const struct vocabulary trs_gltr_vocabulary;

typedef void (*trs_gltr_complaint_fn)(void *context, const char *message);

/* Applies the first block of this name in the file's bytes to control (which may be NULL), and returns whether there
   is one. A bad line changes nothing, and is described, with its number, to complain (which may be NULL). */
bool trs_gltr_parse_specification(const struct vocabulary *vocabulary, void *control, const char *text, size_t length,
                                  const char *block, trs_gltr_complaint_fn complain, void *context);

#endif
