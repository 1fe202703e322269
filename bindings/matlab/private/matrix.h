// MATLAB's full and sparse matrices, in the forms that the library takes.
#ifndef TRS_MEX_MATRIX_H
#define TRS_MEX_MATRIX_H

#include "arrays.h"

// For real double matrices with as many columns: whether both are sparse with the same rows and entries in the same
// places, and, for two of one shape, whether they have the same storage and the same entries.
bool is_same_pattern(const mxArray *first, const mxArray *second);
bool is_same_matrix(const mxArray *first, const mxArray *second);

// Makes an operator of a square matrix that require_matrix has passed, and writes it to its owner. If `like` is not
// NULL, it was made with the same flags from a matrix of the same pattern, and the two share their analysis.
void read_matrix(const char *name, const mxArray *matrix, uint32_t flags, const trs_operator *like,
                 trs_operator **owner);

// The same for the A of least squares, of any shape.
void read_rectangular_matrix(const char *name, const mxArray *matrix, const trs_operator *like, trs_operator **owner);

// Gives the solver the equalities matrix * x = c.
void set_equality_rows(trs_solver *solver, const mxArray *matrix, const double *c);

#endif
