/* The scalar types of GLTR's C interface. libtrs_gltr has double reals, with 32-bit integers or,
   if INTEGER_64 is defined, 64-bit ones. */

/* Each name by which some version of GALAHAD selects other types. This comes before the include guard,
   which GALAHAD's own header shares and may have defined already. */
#if defined(REAL_32) || defined(GALAHAD_SINGLE) || defined(SINGLE) || defined(REAL_128)
#error "libtrs_gltr has double reals only: undefine REAL_32, GALAHAD_SINGLE, SINGLE and REAL_128"
#endif
#if defined(GALAHAD_64BIT_INTEGER) && !defined(INTEGER_64)
#error "libtrs_gltr takes 64-bit integers by INTEGER_64: define that, or undefine GALAHAD_64BIT_INTEGER"
#endif

#ifndef GALAHAD_PRECISION_H
#define GALAHAD_PRECISION_H

#include <inttypes.h>
#include <stdint.h>

/* All that GALAHAD's header declares, since its other headers may come after this one. */
typedef double rpc_;
typedef double real_wp_; /* the older name of rpc_ */
typedef float real_sp_;
typedef int64_t longc_;

/* d_ipc_ and i_ipc_ are the printf conversions for an ipc_, as in "%" d_ipc_. */
#ifdef INTEGER_64
typedef int64_t ipc_;
typedef uint64_t uipc_;
#define d_ipc_ PRId64
#define i_ipc_ PRIi64
#else
typedef int32_t ipc_;
typedef uint32_t uipc_;
#define d_ipc_ PRId32
#define i_ipc_ PRIi32
#endif

#endif
