#!/bin/sh
# Lays out the installed tree, for make install and make dist:
#   install.sh LIBTRS_FOLDER LIBTRS_GLTR_FOLDER DESTINATION
set -eu
: "${VERSION:?}" "${SHARED:?}" "${SONAME:?}" "${SYSTEM_LIBS:?}" "${INSTALL_LIB:?}"
umask 022

case /$INSTALL_LIB/ in
  *//* | */./* | */../*)
    echo "INSTALL_LIB is '$INSTALL_LIB': it must be a plain path below PREFIX, such as lib64" >&2
    exit 2
    ;;
esac
root=$3
lib=$root/$INSTALL_LIB
share=$root/share/trs
gltr=bindings/gltr

soname_suffix=${SONAME#libtrs}
if [ "$SHARED" = dylib ]; then
  file_suffix=.$VERSION.dylib soname_prefix=@rpath/
else
  file_suffix=.so.$VERSION soname_prefix=
fi

# copy FOLDER FILE...
copy() {
  folder=$1
  shift
  mkdir -p "$folder"
  install -m 644 "$@" "$folder"
}

# copy_library NAME FOLDER
copy_library() {
  copy "$lib" "$2/$1.a"
  install -m 755 "$2/$1.$SHARED" "$lib/$1$file_suffix"
  ln -sf "$1$file_suffix" "$lib/$1$soname_suffix"
  ln -sf "$1$soname_suffix" "$lib/$1.$SHARED"
}

# fill_in FOLDER NAME...
fill_in() {
  folder=$1
  shift
  mkdir -p "$folder"
  for name; do
    sed -e "s|@VERSION@|$VERSION|" -e "s|@SYSTEM_LIBS@|$SYSTEM_LIBS|" -e "s|@LIB@|$INSTALL_LIB|" \
      -e "s|@LIB_TO_PREFIX@|$(echo "$INSTALL_LIB" | sed 's|[^/][^/]*|..|g')|" -e "s|@FILE_SUFFIX@|$file_suffix|" \
      -e "s|@SONAME_PREFIX@|$soname_prefix|" -e "s|@SONAME_SUFFIX@|$soname_suffix|" \
      "packaging/$name.in" >"$folder/$name"
  done
}

copy_library libtrs "$1"
copy_library libtrs_gltr "$2"
fill_in "$lib/pkgconfig" trs.pc trs-gltr.pc
fill_in "$lib/cmake/trs" trsConfig.cmake trsConfigVersion.cmake

copy "$root/include" include/trs.h include/trs.hpp
# A folder of their own, so that they never overwrite GALAHAD's.
copy "$root/include/trs-gltr" "$gltr"/include/*.h
copy "$share/fortran" bindings/fortran/trs.f90 "$gltr/fortran/galahad_gltr.f90"
copy "$share/matlab" bindings/matlab/*.m bindings/matlab/*.[ch]pp
copy "$share/matlab/gltr" "$gltr"/matlab/*.m
copy "$share/matlab/gltr/private" "$gltr"/matlab/private/*.c "$gltr/src/host.h" "$gltr/src/text.h"

copy "$share/examples" packaging/CMakeLists.txt bindings/cpp/example.cpp bindings/fortran/example.f90
install -m 644 examples-c/one_call.c "$share/examples/example.c"
install -m 644 "$gltr/example.c" "$share/examples/gltr_example.c"
install -m 644 "$gltr/fortran/example.f90" "$share/examples/gltr_example.f90"

copy "$root/share/doc/trs" docs/*.md
