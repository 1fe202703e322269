/* As wrapped_names.c, for the other three packages. */
#include "forward.h"

FORWARD_CALLS(__wrap_, glrt)
FORWARD_CALLS(__wrap_, lstr)
FORWARD_CALLS(__wrap_, lsrt)
