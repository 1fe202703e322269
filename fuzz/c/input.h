// Turns a fuzzer's bytes into choices and numbers. Past their end, every byte is 0.

#ifndef INPUT_H
#define INPUT_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define REQUIRE(condition) \
  ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition), abort()))

typedef struct {
  const uint8_t *next, *end;
} Input;

// A number below `count`, which is at most 256.
static inline int choose(Input *input, int count) { return input->next < input->end ? *input->next++ % count : 0; }

// Mostly a small multiple of 1/4, so that exact ties and zeros are common.
static inline double real(Input *input) {
  static const double extremes[] = {NAN,    INFINITY, -INFINITY, DBL_MAX, -DBL_MAX, 5e-324, 1e-300, -1e-170,
                                    1e-100, 1e-16,    -1e-8,     1e8,     -1e16,    1e100,  -1e170, 1e300};
  int choice = choose(input, 256);
  if (choice < COUNT(extremes) * 15) return choice % 2 ? choice % 61 * 0.25 - 7.5 : choice % 7 / 2;
  return extremes[choice % COUNT(extremes)];
}

// From the heap and no longer than asked, so that valgrind sees any overrun.
static inline double *reals(Input *input, int64_t count) {
  double *values = malloc((size_t)count * sizeof *values);
  for (int64_t i = 0; i < count; i++) values[i] = real(input);
  return values;
}

#endif
