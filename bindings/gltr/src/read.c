/* Feeds the parser of specification files, and prints its complaints. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "handle.h"

/* Far beyond any real file; it bounds the reading of one that is something else. */
enum { LARGEST_FILE = 4 << 20 };
/* Reading returns no status, so a bad line is reported whatever print_level is, as in GALAHAD. */
enum { ANY_LEVEL = INT32_MIN };

static void print_complaint(void *context, const char *message) {
  const struct printer *printer = context;
  trs_gltr_print(printer, printer->error, ANY_LEVEL, "%s specification file: %s", printer->package, message);
}

static void apply(const struct package *package, trs_gltr_write_fn write_line, size_t width, void *callers,
                  const char *text, size_t length, const char *block) {
  char control[LARGEST_STRUCT];
  trs_gltr_load(&package->control, width, callers, control);
  bool is_found = trs_gltr_parse_specification(package->vocabulary, control, text, length, block, NULL, NULL);
  trs_gltr_update(&package->control, width, control, callers);
  /* The file may say, on any line, whether and where to print: so the complaints take a second pass. */
  struct printer printer = trs_gltr_printer(package, write_line, control);
  if (is_found) {
    trs_gltr_parse_specification(package->vocabulary, NULL, text, length, block, print_complaint, &printer);
  } else {
    trs_gltr_print(&printer, printer.error, 1,
                   "%s specification file: no line starts with \"BEGIN %s\", so no control is changed", printer.package,
                   block);
  }
}

void trs_gltr_read_text(struct handle *handle, size_t width, void *control, const char *text, size_t length,
                        const char *block) {
  if (handle && control) apply(handle->package, handle->host.write_line, width, control, text, length, block);
}

void trs_gltr_read_specification(const struct trs_gltr_host *host, void *control, const char *text, size_t length,
                                 const char *block) {
  apply(((const struct handle *)host)->package, host->write_line, sizeof(ipc_), control, text, length, block);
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

void trs_gltr_read_file(const struct package *package, size_t width, void *control, const char *path) {
  if (!control || !path) return;
  size_t length = 0;
  char *text = malloc(LARGEST_FILE + 1);
  const char *failure = text ? load(path, text, &length) : "out of memory";
  if (failure) {
    char narrowed[LARGEST_STRUCT];
    trs_gltr_load(&package->control, width, control, narrowed);
    struct printer printer = trs_gltr_printer(package, trs_gltr_write_to_stdio, narrowed);
    trs_gltr_print(&printer, printer.error, 1, "%s specification file: cannot read \"%.300s\": %s", printer.package,
                   path, failure);
  } else {
    apply(package, trs_gltr_write_to_stdio, width, control, text, length, package->vocabulary->name);
  }
  free(text);
}
