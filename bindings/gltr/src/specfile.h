/* The specification file: keywords and values between "BEGIN GLTR" and "END". */
#ifndef TRS_GLTR_SPECFILE_H
#define TRS_GLTR_SPECFILE_H

#include <stddef.h>

#include "galahad_gltr.h"

typedef void (*trs_gltr_complaint_fn)(void *context, const char *message);

/* Applies the first block of this name in the file's bytes, and returns whether there is one. A bad
   line changes nothing, and is described, with its number, to complain (which may be NULL). */
bool trs_gltr_parse_specification(struct gltr_control_type *control, const char *text, size_t length,
                                  const char *block, trs_gltr_complaint_fn complain, void *context);

#endif
