/* Assertions, and the capture of what the library prints. Include it first. */
#ifndef CHECK_H
#define CHECK_H

#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "galahad_gltr.h"

static int failures;

#define CHECK(condition) \
  ((condition) ? (void)0 : (void)(failures++, fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition)))
#define CHECK_NEAR(value, expected, tolerance) \
  CHECK(fabs((value) - (expected)) <= (tolerance) * fabs((double)(expected)))

static FILE *captured;
static int real_stdout, real_stderr;

static inline void start_capture(void) {
  fflush(NULL);
  captured = tmpfile();
  if (!captured) abort();
  real_stdout = dup(STDOUT_FILENO);
  real_stderr = dup(STDERR_FILENO);
  dup2(fileno(captured), STDOUT_FILENO);
  dup2(fileno(captured), STDERR_FILENO);
}

/* Both streams' text since start_capture. */
static inline const char *end_capture(void) {
  static char text[1 << 16];
  fflush(NULL);
  dup2(real_stdout, STDOUT_FILENO);
  dup2(real_stderr, STDERR_FILENO);
  close(real_stdout);
  close(real_stderr);
  rewind(captured);
  text[fread(text, 1, sizeof text - 1, captured)] = '\0';
  fclose(captured);
  return text;
}

static inline struct gltr_control_type default_control(void) {
  void *data;
  struct gltr_control_type control;
  ipc_ status;
  gltr_initialize(&data, &control, &status);
  gltr_terminate(&data, &control, NULL);
  return control;
}

#endif
