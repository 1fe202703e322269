/* The names to which a GNU linker's --wrap sends the calls of objects that were compiled with GALAHAD's header.
   The pkg-config and CMake packages pass that option, so those calls reach trs in any link order. */
#include "forward.h"

FORWARD_CALLS(__wrap_, gltr)
