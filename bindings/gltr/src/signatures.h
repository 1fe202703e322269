/* The packages' calls differ only in the names of their structs, and in the arguments of the solve. */
#ifndef TRS_GLTR_SIGNATURES_H
#define TRS_GLTR_SIGNATURES_H

#include <stdint.h>

/* What follows `data` and `status` in a solve, and the same as a struct call. */
#define gltr_PARAMETERS(integer) integer n, double radius, double x[], double r[], double vector[]
#define gltr_ARGUMENTS n, radius, x, r, vector
#define gltr_CALL {n, n, radius, 0, 0, x, r, vector}

#define glrt_PARAMETERS(integer) integer n, double power, double weight, double x[], double r[], double vector[]
#define glrt_ARGUMENTS n, power, weight, x, r, vector
#define glrt_CALL {n, n, INFINITY, weight, power, x, r, vector}

#define lstr_PARAMETERS(integer) integer m, integer n, double radius, double x[], double u[], double v[]
#define lstr_ARGUMENTS m, n, radius, x, u, v
#define lstr_CALL {m, n, radius, 0, 0, x, u, v}

#define lsrt_PARAMETERS(integer) integer m, integer n, double power, double weight, double x[], double u[], double v[]
#define lsrt_ARGUMENTS m, n, power, weight, x, u, v
#define lsrt_CALL {m, n, INFINITY, weight, power, x, u, v}

/* Each call's head. `start` comes before its name, which with the structs' names ends in `suffix`. */
#define CONTROL_OF(name, suffix) struct name##_control_type##suffix
#define INFORM_OF(name, suffix) struct name##_inform_type##suffix
#define INITIALIZE(start, name, suffix, integer) \
  void start##name##_initialize##suffix(void **data, CONTROL_OF(name, suffix) *control, integer *status)
#define READ_SPECFILE(start, name, suffix) \
  void start##name##_read_specfile##suffix(CONTROL_OF(name, suffix) *control, const char specfile[])
#define IMPORT_CONTROL(start, name, suffix, integer) \
  void start##name##_import_control##suffix(CONTROL_OF(name, suffix) *control, void **data, integer *status)
#define SOLVE_PROBLEM(start, name, suffix, integer) \
  void start##name##_solve_problem##suffix(void **data, integer *status, name##_PARAMETERS(integer))
#define INFORMATION(start, name, suffix, integer) \
  void start##name##_information##suffix(void **data, INFORM_OF(name, suffix) *inform, integer *status)
#define TERMINATE(start, name, suffix) \
  void start##name##_terminate##suffix(void **data, CONTROL_OF(name, suffix) *control, INFORM_OF(name, suffix) *inform)

/* Declares the calls under their private names. */
#define DECLARE_CALLS(name, suffix, integer) \
  CONTROL_OF(name, suffix); \
  INFORM_OF(name, suffix); \
  INITIALIZE(trs_, name, suffix, integer); \
  READ_SPECFILE(trs_, name, suffix); \
  IMPORT_CONTROL(trs_, name, suffix, integer); \
  SOLVE_PROBLEM(trs_, name, suffix, integer); \
  INFORMATION(trs_, name, suffix, integer); \
  TERMINATE(trs_, name, suffix);

#endif
