/* The stand-in's TRU, which brings its GLTR into a static link. */
#include "galahad_gltr.h"

int tru_solve(void) { return gltr_status_for_tru(); }
