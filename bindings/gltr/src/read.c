/* Feeds the parser of specification files, and prints its complaints. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "handle.h"
#include "specfile.h"

/* Far beyond any real file; it bounds the reading of one that is something else. */
enum { LARGEST_FILE = 4 << 20 };
/* Reading returns no status, so a bad line is reported whatever print_level is, as in GLTR. */
enum { ANY_LEVEL = INT32_MIN };

struct listener {
  const struct trs_gltr_host *host;
  const struct gltr_control_type *control;
};

static void print_complaint(void *context, const char *message) {
  const struct listener *listener = context;
  trs_gltr_print(listener->host, listener->control, listener->control->error, ANY_LEVEL,
                 "GLTR specification file: %s", message);
}

void trs_gltr_read_specification(const struct trs_gltr_host *host, struct gltr_control_type *control, const char *text,
                                 size_t length, const char *block) {
  /* The file may say, on any line, whether and where to print: so the complaints take a second pass. */
  struct gltr_control_type scratch = *control;
  if (!trs_gltr_parse_specification(control, text, length, block, NULL, NULL)) {
    trs_gltr_print(host, control, control->error, 1,
                   "GLTR specification file: no line starts with \"BEGIN %s\", so no control is changed", block);
    return;
  }
  struct listener listener = {host, control};
  trs_gltr_parse_specification(&scratch, text, length, block, print_complaint, &listener);
}

/* Returns NULL, or the cause of failure. `text` has room for one byte more than the largest file. */
static const char *load(const char *path, char *text, size_t *length) {
  FILE *file = fopen(path, "rb");
  if (!file) return strerror(errno);
  *length = fread(text, 1, LARGEST_FILE + 1, file);
  const char *failure = ferror(file) ? strerror(errno) : *length > LARGEST_FILE ? "it is larger than 4 MiB" : NULL;
  fclose(file);
  return failure;
}

void gltr_read_specfile(struct gltr_control_type *control, const char specfile[]) {
  static const struct trs_gltr_host host = {.write_line = trs_gltr_write_to_stdio};
  if (!control || !specfile) return;
  size_t length = 0;
  char *text = malloc(LARGEST_FILE + 1);
  const char *failure = text ? load(specfile, text, &length) : "out of memory";
  if (failure) {
    trs_gltr_print(&host, control, control->error, 1, "GLTR specification file: cannot read \"%.300s\": %s", specfile,
                   failure);
  } else {
    trs_gltr_read_specification(&host, control, text, length, "GLTR");
  }
  free(text);
}
