/* All that this library prints passes through here. */
#include <stdarg.h>
#include <stdio.h>

#include "handle.h"
#include "text.h"

enum { STANDARD_OUTPUT_UNIT = 6 };

void trs_gltr_write_to_stdio(ipc_ unit, const char *line, size_t length) {
  FILE *stream = unit == STANDARD_OUTPUT_UNIT ? stdout : stderr;
  fprintf(stream, "%.*s\n", (int)length, line);
  fflush(stream);
}

void trs_gltr_print(const struct trs_gltr_host *host, const struct gltr_control_type *control, ipc_ unit, int level,
                    const char *format, ...) {
  if (control->print_level < level || unit <= 0) return;
  char line[512];
  /* The prefix stands between quotes. */
  size_t quoted = unpadded_length(control->prefix, sizeof control->prefix), start = quoted > 2 ? quoted - 2 : 0;
  memcpy(line, control->prefix + 1, start);
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line + start, sizeof line - start, format, arguments);
  va_end(arguments);
  host->write_line(unit, line, strlen(line));
}
