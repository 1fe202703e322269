#!/bin/sh
# Adds the KSP type to a tree where trs is installed, for make install-petsc:
#   install.sh LIBTRS_PETSC_FOLDER DESTINATION
. packaging/install_common.sh
: "${PETSC_VERSION:?}" "${SONAME:?}"
source=$(dirname "$0")
lib=$2/$INSTALL_LIB

copy "$1/libtrs_petsc.a" "$lib/"
copy "$1/libtrs_petsc.$SHARED" "$lib/$SONAME" 755
ln -sf "$SONAME" "$lib/libtrs_petsc.$SHARED"
for header in "$source"/include/*.h; do copy "$header" "$2/include/"; done
copy "$source/example.c" "$2/share/trs/examples/petsc_example.c"
copy "$source/example.F90" "$2/share/trs/examples/petsc_example.F90"
fill_in "$source/trs-petsc.pc.in" "$lib/pkgconfig" PETSC_VERSION="$PETSC_VERSION" SHARED="$SHARED"
