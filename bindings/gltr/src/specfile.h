/* The specification file: keywords and values between "BEGIN GLTR" and "END". */
#ifndef TRS_GLTR_SPECFILE_H
#define TRS_GLTR_SPECFILE_H

#include <stddef.h>

#include "galahad_gltr.h"

/* A file sets nothing but the controls, and GALAHAD's packages copy those field by field. So the keyword
   stop-exactly-as-gltr is kept in the unused ritz_printout_device, as a value that is no Fortran unit. */
enum { DEFAULT_RITZ_DEVICE = 34, STRICT_RITZ_DEVICE = -INT32_MAX };

typedef void (*trs_gltr_complaint_fn)(void *context, const char *message);

/* Applies the first block of this name in the file's bytes, and returns whether there is one. A bad
   line changes nothing, and is described, with its number, to complain (which may be NULL). */
bool trs_gltr_parse_specification(struct gltr_control_type *control, const char *text, size_t length,
                                  const char *block, trs_gltr_complaint_fn complain, void *context);

#endif
