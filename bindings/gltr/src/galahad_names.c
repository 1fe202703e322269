/* GALAHAD's own names, for callers that were compiled with its header. They are alone in their member of the
   static library, so that a program which uses none of them can link GALAHAD's definitions too. */
#include "forward.h"

FORWARD_CALLS(, gltr)
