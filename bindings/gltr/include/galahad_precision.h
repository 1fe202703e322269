/* The scalar types of GLTR's C interface. libtrs_gltr has double reals and 32-bit integers only. */
#ifndef GALAHAD_PRECISION_H
#define GALAHAD_PRECISION_H

#if defined(REAL_32) || defined(REAL_128) || defined(INTEGER_64)
#error "libtrs_gltr has double reals and 32-bit integers only: undefine REAL_32, REAL_128 and INTEGER_64"
#endif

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
