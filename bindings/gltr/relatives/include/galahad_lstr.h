/* LSTR's C interface, served by trs: minimise ||Ax - b|| subject to ||x|| <= radius, given products
   with A and A'. Link with libtrs_galahad.

   The layouts and calls are those of GALAHAD 5.5. migrating-from-glrt-lstr-lsrt.md lists the differences
   in behaviour. All calls but the solve act as GLTR's do, which galahad_gltr.h describes. */
#ifndef TRS_GALAHAD_LSTR_H
#define TRS_GALAHAD_LSTR_H

#include <stdbool.h>

#include "galahad_precision.h"

/* Private names, as in galahad_gltr.h. */
#ifdef INTEGER_64
#define lstr_control_type lstr_control_type_64
#define lstr_inform_type lstr_inform_type_64
#define lstr_initialize lstr_initialize_64
#define lstr_read_specfile lstr_read_specfile_64
#define lstr_import_control lstr_import_control_64
#define lstr_solve_problem lstr_solve_problem_64
#define lstr_information lstr_information_64
#define lstr_terminate lstr_terminate_64
#define lstr_initialize_64 trs_lstr_initialize_64
#define lstr_read_specfile_64 trs_lstr_read_specfile_64
#define lstr_import_control_64 trs_lstr_import_control_64
#define lstr_solve_problem_64 trs_lstr_solve_problem_64
#define lstr_information_64 trs_lstr_information_64
#define lstr_terminate_64 trs_lstr_terminate_64
#else
#define lstr_initialize trs_lstr_initialize
#define lstr_read_specfile trs_lstr_read_specfile
#define lstr_import_control trs_lstr_import_control
#define lstr_solve_problem trs_lstr_solve_problem
#define lstr_information trs_lstr_information
#define lstr_terminate trs_lstr_terminate
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* GALAHAD's own header may have declared the structs already, and must not do so later. */
#ifndef GALAHAD_LSTR_H
#define GALAHAD_LSTR_H

struct lstr_control_type {
  bool f_indexing;             /* no effect */
  ipc_ error;                  /* unit for errors: 6 is standard output, 0 or less is silent */
  ipc_ out;                    /* unit for progress */
  ipc_ print_level;            /* 0 prints nothing, 1 errors and iterations, 2 also a summary */
  ipc_ start_print;            /* the first iteration to print */
  ipc_ stop_print;             /* the first not to print; negative means none */
  ipc_ print_gap;              /* print one iteration in this many */
  ipc_ itmin;                  /* take at least this many iterations */
  ipc_ itmax;                  /* cap on iterations; negative means max(m, n) + 1 */
  ipc_ itmax_on_boundary;      /* cap on those after the boundary is met; 0 or less means max(m, n) + 1 */
  ipc_ bitmax;                 /* no effect */
  ipc_ extra_vectors;          /* basis vectors to keep, with space_critical or beyond 1 GiB */
  rpc_ stop_relative;          /* stop when Atr_norm is this share of the norm of A'b, */
  rpc_ stop_absolute;          /* or of this size */
  rpc_ fraction_opt;           /* on the boundary, settle for this share of the decrease in r_norm */
  rpc_ time_limit;             /* seconds of wall-clock time, if positive */
  bool steihaug_toint;         /* stop where the path of the iterates meets the boundary */
  bool space_critical;         /* keep only max(4, extra_vectors) basis vectors */
  bool deallocate_error_fatal; /* no effect */
  char prefix[31];             /* starts each printed line, less its first and last character */
};

struct lstr_inform_type {
  ipc_ status;        /* the latest status of the solve */
  ipc_ alloc_status;  /* not 0 if memory ran out */
  char bad_alloc[81]; /* what it ran out for */
  ipc_ iter;          /* iterations of this solve */
  ipc_ iter_pass2;    /* the size of the basis on the boundary; 0 inside */
  ipc_ biters;        /* 0 */
  ipc_ biter_min;     /* 0 */
  ipc_ biter_max;     /* 0 */
  rpc_ multiplier;    /* of the constraint */
  rpc_ x_norm;        /* the norm of x */
  rpc_ r_norm;        /* the norm of Ax - b */
  rpc_ Atr_norm;      /* the norm of A'(Ax - b) + multiplier x */
  rpc_ biter_mean;    /* 0 */
};

#endif

void lstr_initialize(void **data, struct lstr_control_type *control, ipc_ *status);
void lstr_read_specfile(struct lstr_control_type *control, const char specfile[]);
void lstr_import_control(struct lstr_control_type *control, void **data, ipc_ *status);

/* One step of a solve, for an m by n matrix A and a positive radius. u has length m, and x and v have
   length n. They may move between calls.

   status on entry    1  a new problem, with b in u
                      5  the same A and b with another radius, with b in u
   status on return   2  add A v to u, and call again
                      3  add A'u to v, and call again
                      0  x is the answer, or the best point when a cap was reached on the boundary
                     -1  out of memory
                     -3  bad m, n, radius or control, NaN or infinity, the products with A' do
                         not match those with A, or the handle is not one of this package's
                    -18  itmax was reached inside the region
                    -19  time_limit was reached
                    -25  the status on entry was not positive
                    -30  x is the Steihaug-Toint point on the boundary

   With 0, -18, -19 and -30, x is the best point found and v holds A'(Ax - b). */
void lstr_solve_problem(void **data, ipc_ *status, ipc_ m, ipc_ n, const rpc_ radius, rpc_ x[], rpc_ u[], rpc_ v[]);

void lstr_information(void **data, struct lstr_inform_type *inform, ipc_ *status);
void lstr_terminate(void **data, struct lstr_control_type *control, struct lstr_inform_type *inform);

#ifdef __cplusplus
}
#endif

#endif
