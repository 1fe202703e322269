/* As galahad_names.c, for the other three packages. */
#include "forward.h"

FORWARD_CALLS(, glrt)
FORWARD_CALLS(, lstr)
FORWARD_CALLS(, lsrt)
