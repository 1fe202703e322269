#!/bin/sh
# Lays out the installed tree, for make install and make dist:
#   install.sh LIBTRS_FOLDER LIBTRS_GLTR_FOLDER LIBTRS_DGQT_FOLDER DESTINATION
. packaging/install_common.sh
: "${SONAME?}" "${WRAP_FLAGS?}" "${GALAHAD_WRAP_FLAGS?}"
root=$4
lib=$root/$INSTALL_LIB
system_libs=$(cat "$1/libtrs.a.libs")

# The names that a shared library has once installed, with % for the library's own name.
# `shared_file` is its path from the libraries' folder.
soname=lib%${SONAME#libtrs} import_file=
case $SHARED in
  so) shared_file=lib%.so.$VERSION ;;
  dylib) shared_file=lib%.$VERSION.dylib soname=@rpath/$soname ;;
  dll) shared_file=$lib_to_prefix/bin/%.dll import_file=lib%.dll.a soname= ;;
esac

# named PATTERN NAME
named() {
  echo "${1%%\%*}$2${1#*\%}"
}

# copy_library NAME FOLDER
copy_library() {
  copy "$2/lib$1.a" "$lib/"
  if [ "$SHARED" = dll ]; then
    copy "$2/$1.dll" "$root/bin/" 755
    copy "$2/$(named "$import_file" "$1")" "$lib/"
  else
    file=$(named "$shared_file" "$1") link=$(named "${soname#@rpath/}" "$1")
    copy "$2/lib$1.$SHARED" "$lib/$file" 755
    ln -sf "$file" "$lib/$link"
    ln -sf "$link" "$lib/lib$1.$SHARED"
  fi
}

# describe FOLDER NAME...: writes these files of pkg-config or CMake.
describe() {
  packages=$1
  shift
  for name; do
    fill_in "packaging/$name.in" "$packages" SYSTEM_LIBS="$system_libs" \
      WRAP_FLAGS="$WRAP_FLAGS" GALAHAD_WRAP_FLAGS="$GALAHAD_WRAP_FLAGS" \
      STATIC_FILE=lib%.a SHARED_FILE="$shared_file" IMPORT_FILE="$import_file" SONAME="$soname"
  done
}

copy_library trs "$1"
copy_library trs_gltr "$2"
copy_library trs_galahad "$2"
copy_library trs_dgqt "$3"
copy "$1/libtrs.a.libs" "$lib/"
describe "$lib/pkgconfig" trs.pc trs-gltr.pc trs-galahad.pc trs-dgqt.pc
describe "$lib/cmake/trs" trsConfig.cmake trsConfigVersion.cmake

grep '^[a-z]' packaging/layout.txt | while read -r destination pattern; do
  for file in $pattern; do
    # A wildcard that matches nothing is left as it is.
    case $file in *\**) continue ;; esac
    copy "$file" "$root/$destination"
  done
done

# widen SOURCE_FOLDER FOLDER: the Fortran modules for 64-bit integers.
widen() {
  for module in "$1"/galahad_*.f90; do
    sed -f bindings/gltr/fortran/widen.sed "$module" >"$2/$(basename "$module" .f90)_64.f90"
  done
}
widen bindings/gltr/fortran "$root/share/trs/fortran"
widen bindings/gltr/relatives/fortran "$root/share/trs/fortran/relatives"
