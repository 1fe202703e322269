/* GLTR's C interface, served by trs: minimise f_0 + g'x + x'Hx/2 subject to ||x||_M <= radius (or
   = radius), given products with H and solves with M. Link with libtrs_gltr.

   The layouts and calls are those of GALAHAD 5.5. migrating-from-gltr.md lists the differences in
   behaviour. One thread at a time uses a handle; handles share no state. */
#ifndef TRS_GALAHAD_GLTR_H
#define TRS_GALAHAD_GLTR_H

#include <stdbool.h>

#include "galahad_precision.h"

/* The calls link by names that GALAHAD does not have, so they reach trs in any link order. For 64-bit
   integers, the renaming to _64 is the one that GALAHAD's headers make too. */
#ifdef INTEGER_64
#define gltr_control_type gltr_control_type_64
#define gltr_inform_type gltr_inform_type_64
#define gltr_initialize gltr_initialize_64
#define gltr_read_specfile gltr_read_specfile_64
#define gltr_import_control gltr_import_control_64
#define gltr_solve_problem gltr_solve_problem_64
#define gltr_information gltr_information_64
#define gltr_terminate gltr_terminate_64
#define gltr_initialize_64 trs_gltr_initialize_64
#define gltr_read_specfile_64 trs_gltr_read_specfile_64
#define gltr_import_control_64 trs_gltr_import_control_64
#define gltr_solve_problem_64 trs_gltr_solve_problem_64
#define gltr_information_64 trs_gltr_information_64
#define gltr_terminate_64 trs_gltr_terminate_64
#else
#define gltr_initialize trs_gltr_initialize
#define gltr_read_specfile trs_gltr_read_specfile
#define gltr_import_control trs_gltr_import_control
#define gltr_solve_problem trs_gltr_solve_problem
#define gltr_information trs_gltr_information
#define gltr_terminate trs_gltr_terminate
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* GALAHAD's own header may have declared the structs already, and must not do so later. */
#ifndef GALAHAD_GLTR_H
#define GALAHAD_GLTR_H

struct gltr_control_type {
  bool f_indexing;             /* no effect */
  ipc_ error;                  /* unit for errors: 6 is standard output, 0 or less is silent */
  ipc_ out;                    /* unit for progress */
  ipc_ print_level;            /* 0 prints nothing, 1 errors and iterations, 2 also a summary */
  ipc_ itmax;                  /* cap on iterations; negative means n */
  ipc_ Lanczos_itmax;          /* cap on those after the boundary is met; negative means n */
  ipc_ extra_vectors;          /* basis vectors to keep, with space_critical or beyond 1 GiB */
  ipc_ ritz_printout_device;   /* holds the keyword stop-exactly-as-gltr; no other effect */
  rpc_ stop_relative;          /* stop at a residual of this share of g, in the M^-1 norm, */
  rpc_ stop_absolute;          /* or of this size */
  rpc_ fraction_opt;           /* on the boundary, settle for this share of the decrease */
  rpc_ f_min;                  /* stop once the objective is below this */
  rpc_ rminvr_zero;            /* unless at its default, stop at a squared residual of this size */
  rpc_ f_0;                    /* the objective's constant term */
  bool unitm;                  /* M is the identity */
  bool steihaug_toint;         /* stop where the conjugate-gradient path meets the boundary */
  bool boundary;               /* no effect */
  bool equality_problem;       /* require ||x||_M = radius */
  bool space_critical;         /* keep only max(4, extra_vectors) basis vectors */
  bool deallocate_error_fatal; /* no effect */
  bool print_ritz_values;      /* no effect */
  char ritz_file_name[31];     /* no effect */
  char prefix[31];             /* starts each printed line, less its first and last character */
};

struct gltr_inform_type {
  ipc_ status;             /* the latest status of gltr_solve_problem */
  ipc_ alloc_status;       /* not 0 if memory ran out */
  char bad_alloc[81];      /* what it ran out for */
  ipc_ iter;               /* iterations of this solve */
  ipc_ iter_pass2;         /* basis vectors that make up x on the boundary; 0 inside */
  rpc_ obj;                /* the objective at x, f_0 included */
  rpc_ multiplier;         /* (H + multiplier M) x = -g */
  rpc_ mnormx;             /* ||x||_M */
  rpc_ piv;                /* the newest pivot of the tridiagonal, or the first that is not positive */
  rpc_ curv;               /* p'Hp for the direction p of that pivot */
  rpc_ rayleigh;           /* p'Hp / p'Mp */
  rpc_ leftmost;           /* an upper bound on the lowest eigenvalue of (H, M) */
  bool negative_curvature; /* H is not positive definite on the space searched */
  bool hard_case;          /* H + multiplier M is singular on that space */
};

#endif

/* Makes a handle and fills in the default controls. status: 0, or -1 for want of memory. */
void gltr_initialize(void **data, struct gltr_control_type *control, ipc_ *status);

/* Overrides controls from the block BEGIN GLTR ... END of a text file. A bad line is skipped, and
   reported by its number on the unit `error`, whatever print_level is. */
void gltr_read_specfile(struct gltr_control_type *control, const char specfile[]);

/* Copies the controls into the handle, for the solves that start later. status: 1. */
void gltr_import_control(struct gltr_control_type *control, void **data, ipc_ *status);

/* One step of a solve. The arrays have length n, and may move between calls.

   status on entry    1  a new problem, with g in r
                      4  the same H, M and g with another radius, with g in r
   status on return   2  overwrite vector with M^-1 vector, and call again
                      3  overwrite vector with H vector, and call again
                      0  x is the answer, or the best point when a cap was reached on the boundary
                     -1  out of memory
                     -3  bad n, radius or control, NaN or infinity, H is not symmetric, or the handle
                         is not one of this library's
                     -7  the radius is infinite and the objective is unbounded
                    -15  M is not positive definite
                    -16  x could not be certified (only after trs_gltr_certify)
                    -18  an iteration cap was reached
                    -30  x is the Steihaug-Toint point on the boundary
                    -44  the objective at x is below f_min

   With 0, -16, -18, -30 and -44, x is feasible and r holds Hx + g. Unless unitm is set, the last
   request before that was for M^-1 r. */
void gltr_solve_problem(void **data, ipc_ *status, ipc_ n, const rpc_ radius, rpc_ x[], rpc_ r[], rpc_ vector[]);

/* Copies out the results. status: 0. */
void gltr_information(void **data, struct gltr_inform_type *inform, ipc_ *status);

/* Frees the handle, also in the middle of a solve, and sets *data to NULL. */
void gltr_terminate(void **data, struct gltr_control_type *control, struct gltr_inform_type *inform);

/* Not in GALAHAD. While on, the solves that start on this handle look beyond the Krylov space of g,
   and status 0 means that x is a global minimiser, in the hard case too. It is off at first. */
void trs_gltr_certify(void **data, bool on);

/* Not in GALAHAD. While on, and unless they are to be certified, those solves stop at the iteration
   where GLTR does, and count as it does. It is off at first.

   These two calls have no status. Given a handle that GALAHAD made, they leave it alone, and say on
   standard error that the program is linked wrongly. */
void trs_gltr_strict(void **data, bool on);

#ifdef __cplusplus
}
#endif

#endif
