#include "print.h"

#include <stdarg.h>
#include <stdio.h>

#include "text.h"

enum { STANDARD_OUTPUT_UNIT = 6 };

void trs_gltr_write_to_stdio(ipc_ unit, const char *line, size_t length) {
  FILE *stream = unit == STANDARD_OUTPUT_UNIT ? stdout : stderr;
  fprintf(stream, "%.*s\n", (int)length, line);
  fflush(stream);
}

struct printer trs_gltr_printer(const struct package *package, trs_gltr_write_fn write_line, const void *control) {
  struct control_start start;
  memcpy(&start, control, sizeof start);
  const char *prefix = (const char *)control + package->prefix;
  return (struct printer){write_line, package->vocabulary->name, prefix, start.error, start.out, start.print_level};
}

void trs_gltr_print(const struct printer *printer, ipc_ unit, int level, const char *format, ...) {
  if (printer->print_level < level || unit <= 0) return;
  char line[512];
  /* The prefix stands between quotes. */
  size_t quoted = unpadded_length(printer->prefix, STRING_SIZE), start = quoted > 2 ? quoted - 2 : 0;
  memcpy(line, printer->prefix + 1, start);
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line + start, sizeof line - start, format, arguments);
  va_end(arguments);
  printer->write_line(unit, line, strlen(line));
}
