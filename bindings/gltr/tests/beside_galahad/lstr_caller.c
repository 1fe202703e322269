/* Prints whose GLTR and whose LSTR it has. The include path chooses the headers. */
#include <galahad_gltr.h>
#include <galahad_lstr.h>
#include <stdio.h>

static const char *whose(ipc_ status, ipc_ ours) { return status == ours ? "trs" : "the stand-in"; }

int main(void) {
  void *gltr, *lstr;
  struct gltr_control_type control;
  ipc_ gltr_status, lstr_status;
  gltr_initialize(&gltr, &control, &gltr_status);
  gltr_solve_problem(&gltr, &gltr_status, 0, 1, NULL, NULL, NULL);
  gltr_terminate(&gltr, NULL, NULL);
  lstr_initialize(&lstr, NULL, &lstr_status);
  lstr_terminate(&lstr, NULL, NULL);
  return printf("%s, %s\n", whose(gltr_status, -3), whose(lstr_status, 0)) < 0;
}
