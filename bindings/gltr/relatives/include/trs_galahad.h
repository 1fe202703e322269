/* Our headers of GLTR, GLRT, LSTR and LSRT, under a name that GALAHAD's folder of headers cannot hide.
   Include it before or after any of GALAHAD's headers, and the calls of all four go to trs. */
#ifndef TRS_GALAHAD_H
#define TRS_GALAHAD_H

#include "galahad_glrt.h"
#include "galahad_lsrt.h"
#include "galahad_lstr.h"
#include "trs_gltr.h"

#endif
