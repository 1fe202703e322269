// MATLAB arrays: reading them with checks, and making them. A name is how the user's call spells the array.
// What these functions return is temporary: MATLAB frees it when the call ends.
#ifndef TRS_MEX_ARRAYS_H
#define TRS_MEX_ARRAYS_H

#include <stdbool.h>

#include "call.h"

// Room for "the result of options." and a field's name, which MATLAB limits to 63 characters.
enum { NAME_SIZE = 96 };

// Whether an argument is missing or [].
bool is_absent(const mxArray *array);
bool is_handle(const mxArray *array);
bool is_text(const mxArray *array);
bool has_shape(const mxArray *array, size_t rows, size_t columns);

NORETURN void refuse_class(const char *name, const mxArray *array, const char *wanted);
NORETURN void refuse_shape(const char *name, const mxArray *array, const char *wanted);

void require_real_double(const char *name, const mxArray *array);
// These two also require a real array of class double.
void require_matrix(const char *name, const mxArray *array, size_t rows, size_t columns);
void require_vector(const char *name, const mxArray *array, size_t n);

// The entries of a real double array, full or sparse, by columns. Never NULL, which the library reads as "none".
double *entries(const mxArray *array);

// Refuses NaN and infinity here, where the message can count from 1.
const double *read_vector(const char *name, const mxArray *array, size_t n);
double read_real(const char *name, const mxArray *array);
// As read_real, but logical and integer classes serve too.
double read_number(const char *name, const mxArray *array);
bool read_switch(const char *name, const mxArray *array);
const char *read_text(const char *name, const mxArray *array);

mxArray *make_matrix(size_t rows, size_t columns);
mxArray *make_struct(void);
void add_field(mxArray *record, const char *name, mxArray *value);
void add_real(mxArray *record, const char *name, double value);

#endif
