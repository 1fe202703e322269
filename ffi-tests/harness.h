// What every group of tests shares. A test prints only when it fails, so any output of a passing
// run is the library's.

#ifndef HARNESS_H
#define HARNESS_H

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "trs.h"

// Windows has no limit on the address space of a process, and macOS does not enforce its own.
#ifdef __linux__
#define LIMITS_ADDRESS_SPACE
#endif

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define CHECK(condition) check((condition), #condition, __FILE__, __LINE__)
#define CLOSE(value, expected, tolerance) check_close((value), (expected), (tolerance), #value, __FILE__, __LINE__)
// The call returns this status, and the last message holds these words.
#define FAILS(status, words, call) check_status((call), (status), (words), #call, __FILE__, __LINE__)
#define REFUSED(words, call) FAILS(TRS_ERROR_ARGUMENT, words, call)
#define RETURNS(status, call) FAILS(status, "", call)
#define OK(call) RETURNS(TRS_OK, call)

void check(bool holds, const char *what, const char *file, int line);
void check_close(double value, double expected, double tolerance, const char *what, const char *file, int line);
void check_status(trs_status status, trs_status expected, const char *words, const char *what, const char *file,
                  int line);

// Names the case that a failure's message will mention. For the main thread only.
void describe(const char *format, ...);

// n doubles that hold a mark, by which `untouched` can tell that nothing was written.
double *marked(int64_t n);
bool untouched(const double *x, int64_t n);
bool same_bits(const double *x, const double *y, int64_t n);
double dot(const double *x, const double *y, int64_t n);

void test_arguments(void);
void test_operators(void);
void test_solutions(void);
void test_statuses(void);
void test_least_squares(void);
void test_rectangular(void);
void test_dense(void);
void test_curvature(void);
void test_sequences(void);
void test_analysis(void);
void test_reports(void);
void test_reverse(void);
void test_reentrancy(void);
void test_threads(void);
void test_ranks(void);
void test_sizes(void);
void test_memory(void);
void test_address_space(void);
void test_at_exit(void);
void test_stack(void);
void test_border(void);
void test_floating_point(void);

#endif
