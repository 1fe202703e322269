/* The calls with 64-bit integers. Callers see them through galahad_gltr.h, with INTEGER_64 defined; the
   library is compiled without it, and needs both layouts at once. */
#ifndef TRS_GLTR_WIDE_H
#define TRS_GLTR_WIDE_H

#include <stddef.h>

#include "galahad_gltr.h"

/* From its first real on, each struct is the same as with 32-bit integers. */
#define CONTROL_REST offsetof(struct gltr_control_type, stop_relative)
#define INFORM_REST offsetof(struct gltr_inform_type, obj)

struct gltr_control_type_64 {
  bool f_indexing;
  int64_t error, out, print_level, itmax, Lanczos_itmax, extra_vectors, ritz_printout_device;
  char rest[sizeof(struct gltr_control_type) - CONTROL_REST];
};

struct gltr_inform_type_64 {
  int64_t status, alloc_status;
  char bad_alloc[sizeof((struct gltr_inform_type *)0)->bad_alloc];
  int64_t iter, iter_pass2;
  char rest[sizeof(struct gltr_inform_type) - INFORM_REST];
};

void trs_gltr_initialize_64(void **data, struct gltr_control_type_64 *control, int64_t *status);
void trs_gltr_read_specfile_64(struct gltr_control_type_64 *control, const char specfile[]);
void trs_gltr_import_control_64(struct gltr_control_type_64 *control, void **data, int64_t *status);
void trs_gltr_solve_problem_64(void **data, int64_t *status, int64_t n, rpc_ radius, rpc_ x[], rpc_ r[], rpc_ vector[]);
void trs_gltr_information_64(void **data, struct gltr_inform_type_64 *inform, int64_t *status);
void trs_gltr_terminate_64(void **data, struct gltr_control_type_64 *control, struct gltr_inform_type_64 *inform);

/* For the Fortran module: the read_specification of the handle's host. */
void trs_gltr_read_text_64(void **data, struct gltr_control_type_64 *control, const char *text, size_t length,
                           const char *block);

#endif
