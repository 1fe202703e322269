/* All that this layer prints passes through here. */
#ifndef TRS_GLTR_PRINT_H
#define TRS_GLTR_PRINT_H

#include "package.h"

typedef void (*trs_gltr_write_fn)(ipc_ unit, const char *line, size_t length);

/* What one struct of controls says of printing. It points into that struct. */
struct printer {
  trs_gltr_write_fn write_line;
  const char *package, *prefix;
  ipc_ error, out, print_level;
};

struct printer trs_gltr_printer(const struct package *package, trs_gltr_write_fn write_line, const void *control);

/* Prints a line, with the prefix, if print_level is at least `level` and the unit is positive. */
void trs_gltr_print(const struct printer *printer, ipc_ unit, int level, const char *format, ...);

void trs_gltr_write_to_stdio(ipc_ unit, const char *line, size_t length);

#endif
