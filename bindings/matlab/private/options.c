#include "options.h"

#include <stdio.h>
#include <string.h>

static const char *const OWN_FIELDS[] = {
    "M",      "M_inverse", "sphere", "local",          "B",     "b",       "lower", "upper",    "normal",
    "offset", "Aeq",       "beq",    "preconditioner", "start", "monitor", "log",   "triangle", "symmetrize",
    "weight", "power",     "misfit", "least_squares"};
enum { OWN_FIELD_COUNT = sizeof OWN_FIELDS / sizeof *OWN_FIELDS };

static const char *label(char name[NAME_SIZE], const char *field) {
  snprintf(name, NAME_SIZE, "options.%s", field);
  return name;
}

const mxArray *read_options(const mxArray *argument) {
  if (is_absent(argument)) return NULL;
  if (!mxIsStruct(argument)) refuse_class("options", argument, "a struct");
  if (!has_shape(argument, 1, 1)) refuse_shape("options", argument, "one struct");
  return argument;
}

bool has_option(const mxArray *options, const char *field) { return options && mxGetFieldNumber(options, field) >= 0; }

const mxArray *option(const mxArray *options, const char *field) {
  const mxArray *value = has_option(options, field) ? mxGetField(options, 0, field) : NULL;
  return is_absent(value) ? NULL : value;
}

bool option_is_on(const mxArray *options, const char *field) {
  char name[NAME_SIZE];
  const mxArray *value = option(options, field);
  return value && read_switch(label(name, field), value);
}

double option_real(const mxArray *options, const char *field, double otherwise) {
  char name[NAME_SIZE];
  const mxArray *value = option(options, field);
  return value ? read_real(label(name, field), value) : otherwise;
}

const double *option_vector(const mxArray *options, const char *field, size_t n) {
  char name[NAME_SIZE];
  const mxArray *value = option(options, field);
  return value ? read_vector(label(name, field), value, n) : NULL;
}

void require_with(const mxArray *options, const char *field, const char *needed) {
  if (option(options, field) && !option(options, needed))
    refuse("trs:argument", "options.%s needs options.%s", field, needed);
}

static uint32_t read_triangle(const mxArray *value) {
  const char *choice = value ? read_text("options.triangle", value) : "both";
  if (strcmp(choice, "both") == 0) return 0;
  if (strcmp(choice, "lower") == 0) return TRS_LOWER;
  if (strcmp(choice, "upper") == 0) return TRS_UPPER;
  refuse("trs:argument", "options.triangle cannot be '%s': it takes both, lower or upper", choice);
}

uint32_t matrix_flags(const mxArray *options) {
  const uint32_t triangle = read_triangle(option(options, "triangle"));
  if (!option_is_on(options, "symmetrize")) return triangle;
  if (triangle != 0)
    refuse("trs:argument", "options.symmetrize averages both triangles, but options.triangle names only one");
  return TRS_SYMMETRIZE;
}

static bool is_own_field(const char *field) {
  for (int i = 0; i < OWN_FIELD_COUNT; i++)
    if (strcmp(field, OWN_FIELDS[i]) == 0) return true;
  return false;
}

static NORETURN void refuse_unknown_field(const char *name) {
  char list[MESSAGE_SIZE] = "";
  for (int i = 0; i < OWN_FIELD_COUNT; i++) {
    const size_t used = strlen(list);
    snprintf(list + used, sizeof list - used, "%s%s", i > 0 ? ", " : "", OWN_FIELDS[i]);
  }
  refuse("trs:argument", "%s is not a scalar or text, and is none of %s", name, list);
}

static trs_status pass_option(trs_solver *solver, const char *field, const mxArray *value) {
  char name[NAME_SIZE];
  label(name, field);
  if (is_text(value)) return trs_set_string(solver, field, read_text(name, value));
  if (is_handle(value) || !has_shape(value, 1, 1)) refuse_unknown_field(name);
  // A double cannot hold every seed.
  if (mxIsInt64(value) && !mxIsComplex(value)) return trs_set_integer(solver, field, *(int64_t *)mxGetData(value));
  return trs_set_real(solver, field, read_number(name, value));
}

void pass_library_options(const mxArray *options, trs_solver *solver) {
  for (int index = 0; options && index < mxGetNumberOfFields(options); index++) {
    const char *field = mxGetFieldNameByNumber(options, index);
    const mxArray *value = option(options, field);
    if (value && !is_own_field(field)) check(pass_option(solver, field, value));
  }
}
