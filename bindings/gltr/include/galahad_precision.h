/* The scalar types of GLTR's C interface. libtrs_gltr has double reals and 32-bit integers only. */

/* Each name by which some version of GALAHAD selects other types. This comes before the include guard,
   which GALAHAD's own header shares and may have defined already. */
#if defined(REAL_32) || defined(GALAHAD_SINGLE) || defined(SINGLE) || defined(REAL_128)
#error "libtrs_gltr has double reals only: undefine REAL_32, GALAHAD_SINGLE, SINGLE and REAL_128"
#endif
#if defined(INTEGER_64) || defined(GALAHAD_64BIT_INTEGER)
#error "libtrs_gltr has 32-bit integers only: undefine INTEGER_64 and GALAHAD_64BIT_INTEGER"
#endif

#ifndef GALAHAD_PRECISION_H
#define GALAHAD_PRECISION_H

#include <inttypes.h>
#include <stdint.h>

typedef int32_t ipc_;
typedef double rpc_;
typedef double real_wp_; /* the older name of rpc_ */
typedef float real_sp_;

/* printf conversions for an ipc_, as in "%" d_ipc_. */
#define d_ipc_ PRId32
#define i_ipc_ PRIi32

#endif
