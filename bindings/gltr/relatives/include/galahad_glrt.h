/* GLRT's C interface, served by trs: minimise f_0 + g'x + x'Hx/2 + weight/power ||x||_M^power, given
   products with H and solves with M. Link with libtrs_galahad.

   The layouts and calls are those of GALAHAD 5.5. migrating-from-glrt-lstr-lsrt.md lists the differences
   in behaviour. All calls but the solve act as GLTR's do, which galahad_gltr.h describes. */
#ifndef TRS_GALAHAD_GLRT_H
#define TRS_GALAHAD_GLRT_H

#include <stdbool.h>

#include "galahad_precision.h"

/* Private names, as in galahad_gltr.h. */
#ifdef INTEGER_64
#define glrt_control_type glrt_control_type_64
#define glrt_inform_type glrt_inform_type_64
#define glrt_initialize glrt_initialize_64
#define glrt_read_specfile glrt_read_specfile_64
#define glrt_import_control glrt_import_control_64
#define glrt_solve_problem glrt_solve_problem_64
#define glrt_information glrt_information_64
#define glrt_terminate glrt_terminate_64
#define glrt_initialize_64 trs_glrt_initialize_64
#define glrt_read_specfile_64 trs_glrt_read_specfile_64
#define glrt_import_control_64 trs_glrt_import_control_64
#define glrt_solve_problem_64 trs_glrt_solve_problem_64
#define glrt_information_64 trs_glrt_information_64
#define glrt_terminate_64 trs_glrt_terminate_64
#else
#define glrt_initialize trs_glrt_initialize
#define glrt_read_specfile trs_glrt_read_specfile
#define glrt_import_control trs_glrt_import_control
#define glrt_solve_problem trs_glrt_solve_problem
#define glrt_information trs_glrt_information
#define glrt_terminate trs_glrt_terminate
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* GALAHAD's own header may have declared the structs already, and must not do so later. */
#ifndef GALAHAD_GLRT_H
#define GALAHAD_GLRT_H

struct glrt_control_type {
  bool f_indexing;             /* no effect */
  ipc_ error;                  /* unit for errors: 6 is standard output, 0 or less is silent */
  ipc_ out;                    /* unit for progress */
  ipc_ print_level;            /* 0 prints nothing, 1 errors and iterations, 2 also a summary */
  ipc_ itmax;                  /* cap on iterations; negative means n */
  ipc_ stopping_rule;          /* 1 and 2 scale stop_relative by min(1, ||x||) and min(1, ||x|| / max(1, weight)) */
  ipc_ freq;                   /* with a power above 2, stop only at iterations 1, 1 + freq, ... */
  ipc_ extra_vectors;          /* basis vectors to keep, with space_critical or beyond 1 GiB */
  ipc_ ritz_printout_device;   /* no effect */
  rpc_ stop_relative;          /* stop at a residual of this share of g, in the M^-1 norm, */
  rpc_ stop_absolute;          /* or of this size */
  rpc_ fraction_opt;           /* with a power above 2, settle for this share of the decrease */
  rpc_ rminvr_zero;            /* unless at its default, stop at a squared residual of this size */
  rpc_ f_0;                    /* the objective's constant term */
  bool unitm;                  /* M is the identity */
  bool impose_descent;         /* no effect: g'x is never positive */
  bool space_critical;         /* keep only max(4, extra_vectors) basis vectors */
  bool deallocate_error_fatal; /* no effect */
  bool print_ritz_values;      /* no effect */
  char ritz_file_name[31];     /* no effect */
  char prefix[31];             /* starts each printed line, less its first and last character */
};

struct glrt_inform_type {
  ipc_ status;             /* the latest status of the solve */
  ipc_ alloc_status;       /* not 0 if memory ran out */
  char bad_alloc[81];      /* what it ran out for */
  ipc_ iter;               /* iterations of this solve */
  ipc_ iter_pass2;         /* the size of the basis; 0 with a power of 2 or a weight of 0 */
  rpc_ obj;                /* f_0 + g'x + x'Hx/2 */
  rpc_ obj_regularized;    /* that plus the regularisation */
  rpc_ multiplier;         /* weight ||x||_M^(power - 2) */
  rpc_ xpo_norm;           /* the M-norm of x */
  rpc_ leftmost;           /* an upper bound on the lowest eigenvalue of (H, M) */
  bool negative_curvature; /* H is not positive definite on the space searched */
  bool hard_case;          /* H + multiplier M is singular on that space */
};

#endif

void glrt_initialize(void **data, struct glrt_control_type *control, ipc_ *status);
void glrt_read_specfile(struct glrt_control_type *control, const char specfile[]);
void glrt_import_control(struct glrt_control_type *control, void **data, ipc_ *status);

/* One step of a solve, for a power of at least 2 and a weight of at least 0. The arrays have length n,
   and may move between calls.

   status on entry    1  a new problem, with g in r
                      6  the same H, M and g with another weight or power, with g in r
   status on return   2  overwrite vector with M^-1 vector, and call again
                      3  overwrite vector with H vector, and call again
                      0  x is the answer, or the best point when itmax was reached
                     -1  out of memory
                     -3  bad n, power, weight or control, NaN or infinity, H is not symmetric, or the
                         handle is not one of this package's
                     -7  the power is 2 or the weight is 0, and the objective is unbounded
                    -15  M is not positive definite
                    -16  x could not be certified (only after trs_glrt_certify)
                    -18  itmax is 0, or was reached before x was certified
                    -25  the status on entry was not positive

   With 0, -16 and -18, r holds Hx + g. */
void glrt_solve_problem(void **data, ipc_ *status, ipc_ n, const rpc_ power, const rpc_ weight, rpc_ x[], rpc_ r[],
                        rpc_ vector[]);

void glrt_information(void **data, struct glrt_inform_type *inform, ipc_ *status);
void glrt_terminate(void **data, struct glrt_control_type *control, struct glrt_inform_type *inform);

/* Not in GALAHAD. While on, the solves that start on this handle look beyond the Krylov space of g,
   and status 0 means that x is a global minimiser, in the hard case too. It is off at first. */
void trs_glrt_certify(void **data, bool on);

#ifdef __cplusplus
}
#endif

#endif
