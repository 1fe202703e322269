/* The tests' assertions. A failed one is counted and printed, and the test goes on, so the ranks stay in step. */
#ifndef CHECK_H
#define CHECK_H

#include <petsctao.h>

#define EXPECT(...) Expect((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

/* The call must raise a PETSc error on this rank, whose message has these words. */
#define EXPECT_ERROR(words, call)                   \
  do {                                              \
    PetscCall(BeginCatching());                     \
    const PetscErrorCode caught = (call);           \
    PetscCall(PetscPopErrorHandler());              \
    EXPECT(caught != 0 && CaughtMessageHas(words)); \
  } while (0)

void Expect(int holds, const char *what, const char *file, int line);
PetscErrorCode BeginCatching(void);
int CaughtMessageHas(const char *words);

/* Replaces the options database's entries from the last call by these, which a failure's report then names. */
PetscErrorCode UseOptions(const char *format, ...) PETSC_ATTRIBUTE_FORMAT(1, 2);

/* Prints the count of checks, and raises an error if any failed on any rank. */
PetscErrorCode Summarize(const char *title);

int IsNear(double value, double expected, double tolerance);

/* In [-1, 1), and a function of its arguments alone, so that a problem does not depend on the number of ranks. */
double Noise(PetscInt stream, PetscInt index);

#endif
