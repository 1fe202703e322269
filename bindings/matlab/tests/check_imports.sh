#!/bin/sh
# Checks that MATLAB on Linux could load each of these mex files:
#   check_imports.sh FILE...
#
# MATLAB puts its own libstdc++ and libgcc_s ahead of the system's, and they are often older than the compiler's. So the
# files may import nothing from the first, and only old symbols from the second. Nor may they use Octave's own API.
set -eu

# The unwinder's newest symbol that Rust's library calls. It dates from 2007.
newest_libgcc=GCC_4.2.0

for file; do
  imports=$(objdump -T "$file" | grep '\*UND\*')
  echo "$imports" | grep -q ' mexCallMATLAB$' || {
    echo "$file: its imports could not be read"
    exit 1
  }
  if echo "$imports" | grep -E 'GLIBCXX_|CXXABI_| _Z|octave'; then
    echo "$file imports these from the C++ library or from Octave"
    exit 1
  fi
  newest=$({ echo "$imports" | grep -o 'GCC_[0-9.]*'; echo $newest_libgcc; } | sort -V | tail -n 1)
  if [ "$newest" != $newest_libgcc ]; then
    echo "$file needs $newest, which is newer than $newest_libgcc"
    exit 1
  fi
done
