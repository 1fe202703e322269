/* GLTR's strings: arrays that are padded with blanks and end in NUL. */
#ifndef TRS_GLTR_TEXT_H
#define TRS_GLTR_TEXT_H

#include <string.h>

/* The size of each string among the controls. */
enum { STRING_SIZE = 31 };
/* Two quotes with nothing between them, padded to that size. */
#define NO_PREFIX "\"\"                            "

/* Text that does not fit is cut. */
static inline void pad_text(char *field, size_t size, const char *text) {
  size_t length = strlen(text);
  memset(field, ' ', size - 1);
  memcpy(field, text, length < size ? length : size - 1);
  field[size - 1] = '\0';
}

/* A caller may have filled the whole array, or ended the text early with a NUL. */
static inline size_t unpadded_length(const char *field, size_t size) {
  const char *end = memchr(field, '\0', size);
  size_t length = end ? (size_t)(end - field) : size;
  while (length > 0 && field[length - 1] == ' ') length--;
  return length;
}

#endif
