/* In GALAHAD this header renames the calls for other precisions. Double reals with 32-bit integers
   keep the plain names, so all that is left to do is to refuse the other builds. */
#ifndef GALAHAD_CFUNCTIONS_H
#define GALAHAD_CFUNCTIONS_H

#include "galahad_precision.h"

#endif
