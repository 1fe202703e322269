// MINPACK-2's dgqt, served by trs, for callers in C and C++. Link with libtrs_dgqt.
#ifndef TRS_DGQT_H
#define TRS_DGQT_H

#ifdef __cplusplus
extern "C" {
#endif

// Minimises f(x) = b'x + x'Ax/2 over ||x|| <= delta. Below, f* is the minimum.
//
//   a, lda       A by columns. Only the upper triangle is read, and it is copied over the lower one.
//   rtol, atol   The relative and the absolute accuracy that are wanted of f.
//   itmax        Any positive value allows a whole solve.
//   par, f, x    Set to the multiplier, f(x) and the point. x is always finite, and all three are 0 if there
//                is no better answer. Their values on entry are not read.
//   info         1  f <= (1 - rtol)^2 f*, and if par > 0 then ||x|| is within rtol * delta of delta.
//                2  Neither -f nor -f* is above atol.
//                3  Neither could be shown: rounding prevents it, an argument is wrong or not finite, or
//                   memory ran out.
//                4  itmax is not positive.
//   iter         Set to 1, or to 0 if lda, delta or itmax rules a solve out. It is not written if n <= 0.
//   z, wa1, wa2  Not used. They may be NULL.
//
// It never prints and keeps no state, so threads may call it at the same time.
void dgqt_(const int *n, double *a, const int *lda, const double *b, const double *delta, const double *rtol,
           const double *atol, const int *itmax, double *par, double *f, double *x, int *info, int *iter, double *z,
           double *wa1, double *wa2);

#ifdef __cplusplus
}
#endif

#endif
