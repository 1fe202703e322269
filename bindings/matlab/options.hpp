// The struct of options. A few fields state the problem; the rest go to the library by name.
#ifndef TRS_MEX_OPTIONS_HPP
#define TRS_MEX_OPTIONS_HPP

#include <iterator>

#include "arrays.hpp"

namespace trs::mex {

class Options {
 public:
  explicit Options(const mxArray *record) : record_(is_absent(record) ? nullptr : record) {
    if (!record_) return;
    if (!mxIsStruct(record_))
      throw Refusal("trs:class",
                    std::string("options is of class ") + mxGetClassName(record_) + ", but must be a struct");
    if (!has_shape(record_, 1, 1)) refuse_shape("options", record_, "one struct");
  }

  /// Whether the field is there, if only as [].
  bool has(const char *field) const { return record_ && mxGetFieldNumber(record_, field) >= 0; }

  /// The field, or null if it is missing or [].
  const mxArray *value(const char *field) const {
    const mxArray *array = has(field) ? mxGetField(record_, 0, field) : nullptr;
    return is_absent(array) ? nullptr : array;
  }

  bool is_on(const char *field) const { return value(field) && read_switch(label(field), value(field)); }

  double real_or(const char *field, double otherwise) const {
    return value(field) ? read_real(label(field), value(field)) : otherwise;
  }

  /// Refuses fields that mean nothing without `needed`.
  void require_with(const char *needed, std::initializer_list<const char *> fields) const {
    for (const char *field : fields)
      if (value(field) && !value(needed)) throw Refusal("trs:argument", label(field) + " needs " + label(needed));
  }

  void pass_the_rest_to(Solver &solver) const {
    for (int index = 0; record_ && index < mxGetNumberOfFields(record_); ++index) {
      const std::string field = mxGetFieldNameByNumber(record_, index);
      const mxArray *array = value(field.c_str());
      if (!array || std::count(std::begin(own_fields), std::end(own_fields), field) > 0) continue;
      if (is_text(array))
        solver.set_option(field, read_text(label(field), array));
      else if (mxIsInt64(array) && !mxIsComplex(array) && has_shape(array, 1, 1))
        solver.set_option(field, *static_cast<const std::int64_t *>(mxGetData(array)));
      else if (is_handle(array) || !has_shape(array, 1, 1))
        throw Refusal("trs:argument", label(field) + " is not a scalar or text, and is none of " + own_field_list());
      else
        solver.set_option(field, read_number(label(field), array));
    }
  }

 private:
  static constexpr const char *own_fields[] = {
      "M",      "M_inverse", "sphere", "local",          "B",     "b",       "lower", "upper",    "normal",
      "offset", "Aeq",       "beq",    "preconditioner", "start", "monitor", "log",   "triangle", "symmetrize"};

  static std::string own_field_list() {
    std::string list;
    for (const char *field : own_fields) list += (list.empty() ? "" : ", ") + std::string(field);
    return list;
  }

  static std::string label(const std::string &field) { return "options." + field; }

  const mxArray *record_;
};

}  // namespace trs::mex

#endif
