/* Our galahad_gltr.h, under a name that GALAHAD's folder of headers cannot hide. Include it before or
   after any of GALAHAD's headers, and GLTR's calls go to trs. */
#ifndef TRS_GLTR_H
#define TRS_GLTR_H

#include "galahad_gltr.h"

#endif
