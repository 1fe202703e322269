/* The structs of controls and results. The library is compiled with 32-bit integers, and converts for callers with
   64-bit ones. Only sizes need that range: a cap of 2^31 - 1 iterations or vectors is as good as any larger one. */
#ifndef TRS_GLTR_LAYOUT_H
#define TRS_GLTR_LAYOUT_H

#include <stdbool.h>
#include <stddef.h>

#include "galahad_precision.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* How every package's structs begin. Copy these out and in with memcpy. */
struct control_start {
  bool f_indexing;
  ipc_ error, out, print_level;
};

struct inform_start {
  ipc_ status, alloc_status;
  char bad_alloc[81];
  ipc_ iter, iter_pass2;
};

/* A struct has some integers, some bytes, more integers, and from its first real on the same form for both sizes. */
struct layout {
  size_t first_integers, bytes, more_integers, first_real, size;
};

#define INTEGERS_BETWEEN(type, first, last) ((offsetof(type, last) - offsetof(type, first)) / sizeof(ipc_) + 1)
#define CONTROL_LAYOUT(type, last_integer) \
  {0, sizeof(bool), INTEGERS_BETWEEN(type, error, last_integer), offsetof(type, stop_relative), sizeof(type)}
#define INFORM_LAYOUT(type, last_integer, first_real) \
  {2, sizeof((type *)0)->bad_alloc, INTEGERS_BETWEEN(type, iter, last_integer), offsetof(type, first_real), \
   sizeof(type)}

/* The size of GLTR's inform, which is the largest of those structs. */
enum { LARGEST_STRUCT = 168 };

static inline ipc_ saturated(int64_t value) {
  return value > INT32_MAX ? INT32_MAX : value < INT32_MIN ? INT32_MIN : (ipc_)value;
}

/* `width` is the size of the caller's integers. */
void trs_gltr_load(const struct layout *layout, size_t width, const void *callers, void *ours);
void trs_gltr_store(const struct layout *layout, size_t width, const void *ours, void *callers);
/* As trs_gltr_store, but an integer of the caller's that narrows to the new value stays as it is. */
void trs_gltr_update(const struct layout *layout, size_t width, const void *ours, void *callers);

#endif
