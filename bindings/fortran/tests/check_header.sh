#!/bin/sh
# Checks that trs.f90 declares what trs.h does: each constant's value, each struct's fields in order,
# and each call's result and arguments.
# Usage: check_header.sh trs.h trs.f90 SCRATCH_FOLDER
set -eu
header=$1 module=$2 scratch=$3
mkdir -p "$scratch"

# C declarations as sorted lines that hold what the ABI depends on, and the fields' names.
outline() {
  "${CC:-cc}" -E -P -x c - | tr '\n' ' ' | sed 's/[{};]/&\
/g' | awk '
    function shape(declaration) {
      if (declaration ~ /\*|trs_[a-z_]*_fn /) return "pointer"
      if (declaration ~ /(^| )double /) return "double"
      if (declaration ~ /(^| )(int64_t|long|long_long) /) return "int64"
      if (declaration ~ /(^| )(u?int32_t|int|trs_status) /) return "int32"
      return declaration ~ /^ *(void *)?$/ ? "void" : "unknown:" declaration
    }
    /^ *typedef struct (trs|c)_[a-z_]* *\{/ { record = $3; sub(/^c_/, "trs_", record); position = 0; next }
    /\}/ { record = "" }
    record != "" {
      field = $0; sub(/ *;/, "", field); sub(/.*[ *]/, "", field)
      printf "%s %02d %s %s\n", record, ++position, shape($0), field
      next
    }
    !/typedef/ && match($0, /trs_[a-z0-9_]* *\(/) {
      name = substr($0, RSTART, RLENGTH); sub(/ *\(/, "", name)
      line = name " " shape(substr($0, 1, RSTART - 1)) " of"
      arguments = substr($0, RSTART + RLENGTH); sub(/\) *;/, "", arguments)
      count = split(arguments == "" ? "void" : arguments, argument, ",")
      for (i = 1; i <= count; i++) line = line " " shape(argument[i])
      print line
    }' | sort -u
}

{
  sed -n 's/^#define \(TRS_[A-Z0-9_]*\) \(.*\)/\1 \2/p' "$header" | sort
  # The module has a trs_minimize of its own, which takes any operator.
  grep -v '^#include' "$header" | outline | grep -v '^trs_minimize '
} >"$scratch/header.txt"

{
  grep -v '^ *!' "$module" | grep -o 'TRS_[A-Z0-9_]* = [-0-9]*' | sed 's/ = / /' | sort
  "${FC:-gfortran}" -fc-prototypes -fsyntax-only -J "$scratch" "$module" | grep -v '^#include' | outline
} >"$scratch/module.txt"

for expected in '^TRS_OK 0$' '^trs_result 01 double objective$' '^trs_solve int32 of pointer pointer$'; do
  grep -q "$expected" "$scratch/header.txt" || { echo "$0: cannot read $header: no line $expected" >&2; exit 1; }
done
diff "$scratch/header.txt" "$scratch/module.txt" || { echo "$module (>) disagrees with $header (<)" >&2; exit 1; }
echo "trs.f90 agrees with trs.h on $(wc -l <"$scratch/header.txt") constants, fields and calls"
