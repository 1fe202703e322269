/* What the Fortran modules and the mex function need beyond GLTR's calls. It is the start of every
   handle. Fields are only ever appended. */
#ifndef TRS_GLTR_HOST_H
#define TRS_GLTR_HOST_H

#include <stddef.h>

#include "galahad_precision.h"

struct trs_gltr_host {
  /* Prints a line on a Fortran unit. A host with output of its own replaces it. */
  void (*write_line)(ipc_ unit, const char *line, size_t length);
  /* The package's read_specfile for text already in memory, and a block of any name. No other
     library's handle holds this function's address, so it also marks a handle as ours. */
  void (*read_specification)(const struct trs_gltr_host *host, void *control, const char *text, size_t length,
                             const char *block);
  /* The cause of the last negative status. */
  char reason[256];
};

#endif
