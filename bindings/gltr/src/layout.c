/* Converts structs between the two sizes of integer. */
#include "layout.h"

#include <string.h>

static size_t aligned(size_t offset, size_t width) { return (offset + width - 1) / width * width; }

static size_t count_integers(const struct layout *layout) { return layout->first_integers + layout->more_integers; }

static size_t offset_of_bytes(const struct layout *layout, size_t width) { return layout->first_integers * width; }

static size_t offset_of_integer(const struct layout *layout, size_t width, size_t index) {
  return index * width + (index < layout->first_integers ? 0 : aligned(layout->bytes, width));
}

static size_t offset_of_reals(const struct layout *layout, size_t width) {
  return width == sizeof(ipc_) ? layout->first_real : offset_of_integer(layout, width, count_integers(layout));
}

static ipc_ get_integer(const char *field, size_t width) {
  int32_t narrow;
  int64_t wide;
  memcpy(width == sizeof narrow ? (void *)&narrow : &wide, field, width);
  return width == sizeof narrow ? narrow : saturated(wide);
}

static void set_integer(char *field, size_t width, ipc_ narrow) {
  int64_t wide = narrow;
  memcpy(field, width == sizeof narrow ? (void *)&narrow : &wide, width);
}

static void convert(const struct layout *layout, const char *from, size_t from_width, char *to, size_t to_width,
                    bool keeps_equal) {
  for (size_t i = 0; i < count_integers(layout); i++) {
    ipc_ value = get_integer(from + offset_of_integer(layout, from_width, i), from_width);
    char *field = to + offset_of_integer(layout, to_width, i);
    if (!keeps_equal || get_integer(field, to_width) != value) set_integer(field, to_width, value);
  }
  memcpy(to + offset_of_bytes(layout, to_width), from + offset_of_bytes(layout, from_width), layout->bytes);
  memcpy(to + offset_of_reals(layout, to_width), from + offset_of_reals(layout, from_width),
         layout->size - layout->first_real);
}

void trs_gltr_load(const struct layout *layout, size_t width, const void *callers, void *ours) {
  convert(layout, callers, width, ours, sizeof(ipc_), false);
}

void trs_gltr_store(const struct layout *layout, size_t width, const void *ours, void *callers) {
  /* So that the padding is defined, and structs can be compared as bytes. */
  memset(callers, 0, offset_of_reals(layout, width));
  convert(layout, ours, sizeof(ipc_), callers, width, false);
}

void trs_gltr_update(const struct layout *layout, size_t width, const void *ours, void *callers) {
  convert(layout, ours, sizeof(ipc_), callers, width, true);
}
