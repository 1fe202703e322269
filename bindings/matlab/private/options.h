// The struct of options, which is NULL if the call has none. A few fields state the problem; the rest go to the library
// by name.
#ifndef TRS_MEX_OPTIONS_H
#define TRS_MEX_OPTIONS_H

#include "arrays.h"

// The argument if it is one struct, and NULL if it is absent.
const mxArray *read_options(const mxArray *argument);

// Whether the field is there, if only as [].
bool has_option(const mxArray *options, const char *field);

// The field, or NULL if it is missing or [].
const mxArray *option(const mxArray *options, const char *field);

bool option_is_on(const mxArray *options, const char *field);
double option_real(const mxArray *options, const char *field, double otherwise);

// The field's n entries, or NULL if it is missing or [].
const double *option_vector(const mxArray *options, const char *field, size_t n);

// Refuses a field that means nothing without another.
void require_with(const mxArray *options, const char *field, const char *needed);

// The library's flags for the fields triangle and symmetrize.
uint32_t matrix_flags(const mxArray *options);

void pass_library_options(const mxArray *options, trs_solver *solver);

#endif
