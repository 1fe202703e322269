#include "check.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>

enum { TEXT_LENGTH = 1024 };

static int checks, failures;
static char options[TEXT_LENGTH], caught_message[TEXT_LENGTH];

void Expect(int holds, const char *what, const char *file, int line) {
  checks++;
  if (holds) return;
  failures++;
  fprintf(stderr, "%s:%d: FAILED: %s, with the options '%s'\n", file, line, what, options);
}

static PetscErrorCode Catch(MPI_Comm communicator, int line, const char *function, const char *file,
                            PetscErrorCode code, PetscErrorType type, const char *message, void *context) {
  (void)communicator, (void)line, (void)function, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL && !*caught_message) snprintf(caught_message, sizeof caught_message, "%s", message);
  return code;
}

PetscErrorCode BeginCatching(void) {
  *caught_message = 0;
  return PetscPushErrorHandler(Catch, NULL);
}

int CaughtMessageHas(const char *words) {
  if (strstr(caught_message, words)) return 1;
  fprintf(stderr, "expected '%s' in '%s'\n", words, caught_message);
  return 0;
}

PetscErrorCode UseOptions(const char *format, ...) {
  va_list arguments;
  for (char *word = strtok(options, " "); word; word = strtok(NULL, " "))
    if (word[0] == '-' && word[1] >= 'a') PetscCall(PetscOptionsClearValue(NULL, word));
  va_start(arguments, format);
  vsnprintf(options, sizeof options, format, arguments);
  va_end(arguments);
  return PetscOptionsInsertString(NULL, options);
}

PetscErrorCode Summarize(const char *title) {
  int ranks, counts[] = {checks, failures};
  PetscCall(UseOptions("%s", ""));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, 2, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "%s, -n %d: %d of %d checks passed\n", title, ranks,
                         counts[0] - counts[1], counts[0]));
  PetscCheck(counts[1] == 0, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "some checks failed");
  return 0;
}

int IsNear(double value, double expected, double tolerance) {
  return fabs(value - expected) <= tolerance * fabs(expected);
}

double Noise(PetscInt stream, PetscInt index) {
  /* A large multiple of a sine has a fractional part that looks random. */
  const double large = 1e5 * sin(1.0 + (double)index + 0.37 * (double)stream * ((double)index + 100));
  return 2 * (large - floor(large)) - 1;
}
