# What the scripts of make install and make install-petsc share. Each runs in the root of the checkout.
# shellcheck shell=sh
set -eu
: "${VERSION:?}" "${SHARED:?}" "${INSTALL_LIB:?}"
umask 022

case /$INSTALL_LIB/ in
  *//* | */./* | */../*)
    echo "INSTALL_LIB is '$INSTALL_LIB': it must be a plain path below PREFIX, such as lib64" >&2
    exit 2
    ;;
esac
lib_to_prefix=$(echo "$INSTALL_LIB" | sed 's|[^/][^/]*|..|g')

# copy FILE DESTINATION [MODE], where a destination that ends in / is a folder.
copy() {
  mkdir -p "${2%/*}"
  install -m "${3:-644}" "$1" "$2"
}

# fill_in FILE.in FOLDER NAME=VALUE...: writes FILE to the folder, with each value in place of its @NAME@.
fill_in() {
  template=$1 folder=$2 script=
  shift 2
  for setting in VERSION="$VERSION" LIB="$INSTALL_LIB" LIB_TO_PREFIX="$lib_to_prefix" "$@"; do
    script="${script}s|@${setting%%=*}@|${setting#*=}|;"
  done
  mkdir -p "$folder"
  sed "$script" "$template" >"$folder/$(basename "$template" .in)"
}
