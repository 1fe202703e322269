/* LSRT's C interface, served by trs: minimise ||Ax - b||^2/2 + weight/power ||x||^power, given products
   with A and A'. Link with libtrs_galahad.

   The layouts and calls are those of GALAHAD 5.5. migrating-from-glrt-lstr-lsrt.md lists the differences
   in behaviour. All calls but the solve act as GLTR's do, which galahad_gltr.h describes. */
#ifndef TRS_GALAHAD_LSRT_H
#define TRS_GALAHAD_LSRT_H

#include <stdbool.h>

#include "galahad_precision.h"

/* Private names, as in galahad_gltr.h. */
#ifdef INTEGER_64
#define lsrt_control_type lsrt_control_type_64
#define lsrt_inform_type lsrt_inform_type_64
#define lsrt_initialize lsrt_initialize_64
#define lsrt_read_specfile lsrt_read_specfile_64
#define lsrt_import_control lsrt_import_control_64
#define lsrt_solve_problem lsrt_solve_problem_64
#define lsrt_information lsrt_information_64
#define lsrt_terminate lsrt_terminate_64
#define lsrt_initialize_64 trs_lsrt_initialize_64
#define lsrt_read_specfile_64 trs_lsrt_read_specfile_64
#define lsrt_import_control_64 trs_lsrt_import_control_64
#define lsrt_solve_problem_64 trs_lsrt_solve_problem_64
#define lsrt_information_64 trs_lsrt_information_64
#define lsrt_terminate_64 trs_lsrt_terminate_64
#else
#define lsrt_initialize trs_lsrt_initialize
#define lsrt_read_specfile trs_lsrt_read_specfile
#define lsrt_import_control trs_lsrt_import_control
#define lsrt_solve_problem trs_lsrt_solve_problem
#define lsrt_information trs_lsrt_information
#define lsrt_terminate trs_lsrt_terminate
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* GALAHAD's own header may have declared the structs already, and must not do so later. */
#ifndef GALAHAD_LSRT_H
#define GALAHAD_LSRT_H

struct lsrt_control_type {
  bool f_indexing;             /* no effect */
  ipc_ error;                  /* unit for errors: 6 is standard output, 0 or less is silent */
  ipc_ out;                    /* unit for progress */
  ipc_ print_level;            /* 0 prints nothing, 1 errors and iterations, 2 also a summary */
  ipc_ start_print;            /* the first iteration to print */
  ipc_ stop_print;             /* the first not to print; negative means none */
  ipc_ print_gap;              /* print one iteration in this many */
  ipc_ itmin;                  /* take at least this many iterations */
  ipc_ itmax;                  /* cap on iterations; negative means max(m, n) + 1 */
  ipc_ bitmax;                 /* no effect */
  ipc_ extra_vectors;          /* basis vectors to keep, with space_critical or beyond 1 GiB */
  ipc_ stopping_rule;          /* no effect */
  ipc_ freq;                   /* no effect */
  rpc_ stop_relative;          /* stop when Atr_norm is this share of the norm of A'b, */
  rpc_ stop_absolute;          /* or of this size */
  rpc_ fraction_opt;           /* with a power above 2, settle for this share of the decrease */
  rpc_ time_limit;             /* seconds of wall-clock time, if positive */
  bool space_critical;         /* keep only max(4, extra_vectors) basis vectors */
  bool deallocate_error_fatal; /* no effect */
  char prefix[31];             /* starts each printed line, less its first and last character */
};

struct lsrt_inform_type {
  ipc_ status;        /* the latest status of the solve */
  ipc_ alloc_status;  /* not 0 if memory ran out */
  char bad_alloc[81]; /* what it ran out for */
  ipc_ iter;          /* iterations of this solve */
  ipc_ iter_pass2;    /* the size of the basis; 0 with a power of 2 or a weight of 0 */
  ipc_ biters;        /* 0 */
  ipc_ biter_min;     /* 0 */
  ipc_ biter_max;     /* 0 */
  rpc_ obj;           /* the objective at x */
  rpc_ multiplier;    /* weight ||x||^(power - 2) */
  rpc_ x_norm;        /* the norm of x */
  rpc_ r_norm;        /* the norm of Ax - b */
  rpc_ Atr_norm;      /* the norm of A'(Ax - b) + multiplier x */
  rpc_ biter_mean;    /* 0 */
};

#endif

void lsrt_initialize(void **data, struct lsrt_control_type *control, ipc_ *status);
void lsrt_read_specfile(struct lsrt_control_type *control, const char specfile[]);
void lsrt_import_control(struct lsrt_control_type *control, void **data, ipc_ *status);

/* One step of a solve, for a power of at least 2 and a weight of at least 0. u has length m, and x and v have
   length n. They may move between calls.

   status on entry    1  a new problem, with b in u
                      5  the same A and b with another weight or power, with b in u
   status on return   2  add A v to u, and call again
                      3  add A'u to v, and call again
                      0  x is the answer, or the best point when itmax was reached
                     -1  out of memory
                     -3  bad m, n, power, weight or control, NaN or infinity, the products with A' do
                         not match those with A, or the handle is not one of this package's
                    -18  itmax is 0
                    -19  time_limit was reached
                    -25  the status on entry was not positive

   With 0, -18 and -19, x is the best point found and v holds A'(Ax - b). */
void lsrt_solve_problem(void **data, ipc_ *status, ipc_ m, ipc_ n, const rpc_ power, const rpc_ weight, rpc_ x[],
                        rpc_ u[], rpc_ v[]);

void lsrt_information(void **data, struct lsrt_inform_type *inform, ipc_ *status);
void lsrt_terminate(void **data, struct lsrt_control_type *control, struct lsrt_inform_type *inform);

#ifdef __cplusplus
}
#endif

#endif
