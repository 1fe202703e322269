#!/bin/sh
# Adds the KSP type to a tree where trs is installed, for make install-petsc:
#   install.sh LIBTRS_PETSC_FOLDER DESTINATION
set -eu
: "${VERSION:?}" "${PETSC_VERSION:?}" "${SHARED:?}" "${SONAME:?}" "${INSTALL_LIB:?}"
umask 022
source=$(dirname "$0")
lib=$2/$INSTALL_LIB

install -m 644 "$1/libtrs_petsc.a" "$lib"
install -m 755 "$1/libtrs_petsc.$SHARED" "$lib/$SONAME"
ln -sf "$SONAME" "$lib/libtrs_petsc.$SHARED"
install -m 644 "$source"/include/*.h "$2/include"
install -m 644 "$source/example.c" "$2/share/trs/examples/petsc_example.c"
install -m 644 "$source/example.F90" "$2/share/trs/examples/petsc_example.F90"
sed -e "s|@VERSION@|$VERSION|" -e "s|@PETSC_VERSION@|$PETSC_VERSION|" -e "s|@SHARED@|$SHARED|" \
  -e "s|@LIB@|$INSTALL_LIB|" -e "s|@LIB_TO_PREFIX@|$(echo "$INSTALL_LIB" | sed 's|[^/][^/]*|..|g')|" \
  "$source/trs-petsc.pc.in" >"$lib/pkgconfig/trs-petsc.pc"
