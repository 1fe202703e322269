/* In GALAHAD this header renames the calls for each precision. Here galahad_gltr.h does that for its own.
   The include guard is not GALAHAD's, whose other packages still need their version of this file. */
#ifndef TRS_GALAHAD_CFUNCTIONS_H
#define TRS_GALAHAD_CFUNCTIONS_H

#include "galahad_precision.h"

#endif
