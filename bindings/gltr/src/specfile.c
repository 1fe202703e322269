/* The parser of specification files. Nothing here depends on the caller's locale. */
#include "specfile.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

#include "layout.h"
#include "text.h"

enum { LINE_SIZE = 512 };

/* ---- Lines ---- */

struct source {
  const unsigned char *next, *end;
  size_t width;    /* bytes in a code unit: 2 for UTF-16 */
  size_t low_byte; /* which of them is the low one */
};

struct line {
  char text[LINE_SIZE];
  bool cut;
};

static struct source open_source(const char *text, size_t length) {
  const unsigned char *bytes = (const unsigned char *)text;
  struct source source = {bytes, bytes + length, 1, 0};
  if (length >= 2 && (memcmp(text, "\xFF\xFE", 2) == 0 || memcmp(text, "\xFE\xFF", 2) == 0)) {
    source = (struct source){bytes + 2, bytes + length - length % 2, 2, bytes[0] == 0xFE};
  }
  return source;
}

/* The next character, with the blanks and dashes of word processors made plain. A byte-order mark
   counts as a blank; a NUL must not end the line early. */
static char next_character(struct source *source) {
  static const struct {
    unsigned code;
    const char *utf8;
    char plain;
  } lookalikes[] = {
      {'\t', "\t", ' '},
      {'\f', "\f", ' '},
      {0x1A, "\x1A", ' '},
      {0x00A0, "\xC2\xA0", ' '},
      {0xFEFF, "\xEF\xBB\xBF", ' '},
      {0x2013, "\xE2\x80\x93", '-'},
      {0x2212, "\xE2\x88\x92", '-'},
      {0x201C, "\xE2\x80\x9C", '"'},
      {0x201D, "\xE2\x80\x9D", '"'},
  };
  const unsigned char *at = source->next;
  bool wide = source->width == 2;
  unsigned code = wide ? at[source->low_byte] + 256u * at[1 - source->low_byte] : at[0];
  for (size_t i = 0; i < COUNT(lookalikes); i++) {
    size_t size = wide ? 2 : strlen(lookalikes[i].utf8);
    if (wide ? code == lookalikes[i].code
             : size <= (size_t)(source->end - at) && memcmp(at, lookalikes[i].utf8, size) == 0) {
      source->next += size;
      return lookalikes[i].plain;
    }
  }
  source->next += source->width;
  return code == 0 || (wide && code > 127) ? '?' : (char)code;
}

/* A line ends in LF, CRLF or CR. Blanks before its text are dropped. */
static bool next_line(struct source *source, struct line *line) {
  if (source->next == source->end) return false;
  size_t length = 0;
  line->cut = false;
  while (source->next < source->end) {
    char character = next_character(source);
    if (character == '\r' && source->next < source->end) {
      struct source ahead = *source;
      if (next_character(&ahead) == '\n') *source = ahead;
    }
    if (character == '\r' || character == '\n') break;
    if (length == LINE_SIZE - 1) {
      line->cut |= character != ' ';
    } else if (length > 0 || character != ' ') {
      line->text[length++] = character;
    }
  }
  line->text[length] = '\0';
  return true;
}

/* Drops a comment that no value can be mistaken for, and the blanks before it. A hash inside a word is
   part of that word. A star after the keyword is left in, since it may be a multiplication. */
static void drop_comment(struct line *line) {
  char *text = line->text, quote = '\0';
  size_t end = 0;
  for (; text[end]; end++) {
    bool starts_word = end == 0 || text[end - 1] == ' ' || text[end - 1] == '=';
    if (quote) {
      if (text[end] == quote) quote = '\0';
    } else if (starts_word && strchr("\"'", text[end])) {
      quote = text[end];
    } else if (text[end] == '!' || (starts_word && text[end] == '#') || text[0] == '*') {
      line->cut = false;
      break;
    }
  }
  text[unpadded_length(text, end)] = '\0';
}

/* ---- Words ---- */

static const char *skip(const char *text, const char *characters) { return text + strspn(text, characters); }

static bool is_digit(char character) { return character >= '0' && character <= '9'; }

static bool is_one_of(char character, const char *characters) { return character && strchr(characters, character); }

static int folded(char character) {
  if (character == '_') return '-';
  return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

/* What follows the prefix, if the text starts with it in any case; otherwise NULL. */
static const char *after_prefix(const char *text, const char *prefix) {
  for (; *prefix; text++, prefix++) {
    if (folded(*text) != folded(*prefix)) return NULL;
  }
  return text;
}

/* The same for a whole word, and without the blanks after it. */
static const char *after_word(const char *text, const char *word) {
  const char *rest = after_prefix(text, word);
  return rest && (*rest == '\0' || is_one_of(*rest, " =:*")) ? skip(rest, " ") : NULL;
}

/* ---- What follows a value. GLTR ignores it all, and so reads "1 * 10^-6" as 1. ---- */

static size_t count_letters(const char *text) {
  size_t count = 0;
  while (folded(text[count]) >= 'a' && folded(text[count]) <= 'z') count++;
  return count;
}

/* Whether the letters at the start of the text are a name that a formula for a control would use. */
static bool starts_with_symbol(const char *text) {
  static const char *const symbols[] = {
      "d", "e", "n", "x", "pi", "eps", "epsilon", "epsmch", "dbl", "exp", "log", "pow", "sqrt", "times",
  };
  size_t length = count_letters(text);
  for (size_t i = 0; i < COUNT(symbols); i++) {
    if (after_prefix(text, symbols[i]) == text + length) return true;
  }
  return false;
}

/* Whether the text starts with a number or a symbol, and comes to no ordinary word before a power, a
   product, a bracket or its end: true of "10^-6" and "eps", but not of "why" or "0 is silent". */
static bool is_formula(const char *text) {
  text = skip(text, "(+-. ");
  if (!is_digit(*text) && !starts_with_symbol(text)) return false;
  while (*text && !is_one_of(*text, "^*()")) {
    size_t length = count_letters(text);
    if (length > 1 && !starts_with_symbol(text)) return false;
    text += length > 0 ? length : 1;
  }
  return true;
}

/* Whether the rest of a line, from its first character that is not a blank, is empty or plainly a
   comment: one that starts with a star, or words in brackets. */
static bool is_comment(const char *rest, bool follows_number) {
  if (*rest == '(') {
    const char *end = strrchr(rest, ')');
    if (!end || count_letters(skip(rest + 1, " ")) == 0 || is_formula(rest)) return false;
    rest = skip(end + 1, " ");
  }
  if (*rest != '*') return *rest == '\0';
  const char *remark = skip(rest, "* ");
  bool is_power = strspn(rest, "*") == 2 && is_digit(*skip(remark, "(+-. "));
  return !follows_number || !(is_power || is_formula(remark));
}

/* ---- Values. Each reader stores its value, moves `rest` past it and returns NULL, or says what it
   expected. ---- */

static bool is_missing(const char *value) { return *value == '\0' || *value == '*'; }

/* Fortran's forms too: 1D-8, 1.0-100 and "- 5". */
static bool scan_number(const char **rest, double *value) {
  const char *text = *rest;
  /* The digits without their point, which strtod would want in the locale's spelling. */
  char plain[LINE_SIZE + 32];
  size_t length = 0;
  long exponent = 0;
  bool negative = *text == '-', has_point = false;
  if (is_one_of(*text, "+-")) text = skip(text + 1, " ");
  for (; is_digit(*text) || (*text == '.' && !has_point); text++) {
    if (*text == '.') {
      has_point = true;
    } else {
      plain[length++] = *text;
      exponent -= has_point;
    }
  }
  if (length == 0) return false;

  bool has_letter = is_one_of(*text, "DdEe");
  if (has_letter || (has_point && is_one_of(*text, "+-"))) {
    text += has_letter;
    long sign = *text == '-' ? -1 : 1, power = 0;
    text += is_one_of(*text, "+-");
    if (!is_digit(*text)) return false;
    for (; is_digit(*text); text++) {
      if (power < 100000) power = 10 * power + (*text - '0');
    }
    exponent += sign * power;
  }
  snprintf(plain + length, sizeof plain - length, "e%ld", exponent);
  double size = strtod(plain, NULL);
  *value = negative ? -size : size;
  *rest = text;
  return size <= DBL_MAX && (*text == '\0' || is_one_of(*text, " *"));
}

static const char *read_real(const char **rest, void *field) {
  double value;
  if (!scan_number(rest, &value)) return "a finite real such as 0.5, 5 or 1.0D-8";
  *(rpc_ *)field = value;
  return NULL;
}

/* As in 12.000, which is twelve thousand in much of the world. */
static bool may_group_thousands(const char *number) {
  const char *point = skip(skip(number, "+- "), "0123456789");
  return *point == '.' && strspn(point + 1, "0123456789") == 3 && !is_one_of(point[4], "DdEe+-");
}

static const char *read_integer(const char **rest, void *field) {
  if (may_group_thousands(*rest)) return "a whole number without a point or a thousands separator";
  double value;
  if (!scan_number(rest, &value) || value < INT32_MIN || value > INT32_MAX || value != (ipc_)value) {
    return "a whole number of at most 2147483647";
  }
  *(ipc_ *)field = (ipc_)value;
  return NULL;
}

static const char *read_logical(const char **rest, void *field) {
  static const char *const false_and_true[][2] = {
      {"F", "T"}, {"FALSE", "TRUE"}, {".FALSE.", ".TRUE."}, {".F.", ".T."}, {"N", "Y"}, {"NO", "YES"}, {"OFF", "ON"},
      {"0", "1"},
  };
  if (is_missing(*rest)) {
    *(bool *)field = true;
    return NULL;
  }
  for (size_t i = 0; i < COUNT(false_and_true); i++) {
    const char *after_false = after_word(*rest, false_and_true[i][0]);
    const char *after_true = after_word(*rest, false_and_true[i][1]);
    if (after_false || after_true) {
      *(bool *)field = after_true != NULL;
      *rest = after_true ? after_true : after_false;
      return NULL;
    }
  }
  return "YES or NO";
}

static const char *read_strict(const char **rest, void *field) {
  ipc_ *device = field;
  bool on = false;
  const char *expected = read_logical(rest, &on);
  if (on || *device == STRICT_RITZ_DEVICE) *device = on ? STRICT_RITZ_DEVICE : DEFAULT_RITZ_DEVICE;
  return expected;
}

/* It shares its field with stop-exactly-as-gltr, which it must not turn off. */
static const char *read_ritz_device(const char **rest, void *field) {
  ipc_ ignored;
  return read_integer(rest, *(ipc_ *)field == STRICT_RITZ_DEVICE ? &ignored : field);
}

/* Stores a word, or the text between quotes, with `frame` on each side. */
static const char *read_string(const char **rest, const char *frame, char *field) {
  const char *text = *rest;
  bool quoted = is_one_of(*text, "\"'");
  const char *end = quoted ? strchr(text + 1, *text) : is_missing(text) ? text : text + strcspn(text, " ");
  if (!end) return "a closing quote";
  text += quoted;
  char value[STRING_SIZE];
  int length = snprintf(value, sizeof value, "%s%.*s%s", frame, (int)(end - text), text, frame);
  if (length >= (int)sizeof value) return *frame ? "at most 28 characters" : "at most 30 characters";
  pad_text(field, STRING_SIZE, value);
  *rest = end + quoted;
  return NULL;
}

static const char *read_name(const char **rest, void *field) { return read_string(rest, "", field); }

static const char *read_prefix(const char **rest, void *field) { return read_string(rest, "\"", field); }

/* ---- Settings ---- */

union value {
  ipc_ integer;
  rpc_ real;
  bool logical;
  char string[STRING_SIZE];
};

static const struct {
  const char *(*read)(const char **rest, void *field);
  size_t size;
  bool is_number;
} kinds[] = {
    [INTEGER_VALUE] = {read_integer, sizeof(ipc_), true},
    [REAL_VALUE] = {read_real, sizeof(rpc_), true},
    [LOGICAL_VALUE] = {read_logical, sizeof(bool), false},
    [NAME_VALUE] = {read_name, STRING_SIZE, false},
    [PREFIX_VALUE] = {read_prefix, STRING_SIZE, false},
    [RITZ_DEVICE_VALUE] = {read_ritz_device, sizeof(ipc_), true},
    [STRICT_VALUE] = {read_strict, sizeof(ipc_), false},
};

/* Returns NULL, or what was expected. `control` may be NULL. */
static const char *apply_setting(const struct vocabulary *vocabulary, char *control, const struct line *line) {
  for (const struct keyword *keyword = vocabulary->keywords; keyword->name; keyword++) {
    const char *rest = after_word(line->text, keyword->name);
    if (!rest) continue;
    if (is_one_of(*rest, "=:")) rest = skip(rest + 1, " ");
    union value value = {0};
    if (control) memcpy(&value, control + keyword->offset, kinds[keyword->kind].size);
    const char *expected = kinds[keyword->kind].read(&rest, &value);
    rest = skip(rest, " ");
    if (line->cut && *rest != '*') return "a shorter line";
    if (expected) return expected;
    if (!is_comment(rest, kinds[keyword->kind].is_number)) {
      return "one value with no arithmetic, and \"!\" before any comment";
    }
    if (control) memcpy(control + keyword->offset, &value, kinds[keyword->kind].size);
    return NULL;
  }
  return vocabulary->expected;
}

bool trs_gltr_parse_specification(const struct vocabulary *vocabulary, void *control, const char *text, size_t length,
                                  const char *block, trs_gltr_complaint_fn complain, void *context) {
  struct source source = open_source(text, length);
  struct line line;
  char message[256];
  bool inside = false;
  for (size_t number = 1; next_line(&source, &line); number++) {
    drop_comment(&line);
    const char *begun = after_word(line.text, "BEGIN");
    if (!inside || line.text[0] == '\0') {
      inside |= begun && after_word(begun, block);
      continue;
    }
    if (after_word(line.text, "END")) break;
    const char *expected = begun ? "END before another block" : apply_setting(vocabulary, control, &line);
    if (expected && complain) {
      snprintf(message, sizeof message, "line %zu is skipped: expected %s, but found \"%.100s\"", number, expected,
               line.text);
      complain(context, message);
    }
    /* What follows is another package's, and shares keywords with ours. */
    if (begun) break;
  }
  return inside;
}
