# For a test that keeps its files in the folder `work`.
# shellcheck shell=sh

# fail WHAT...: shows the output of the last command, and ends the test.
fail() {
  cat "${work:?}/log"
  echo "${target:+$target: }failed: $*" >&2
  exit 1
}

# Shows a command's output only if it fails.
quietly() {
  "$@" >"$work/log" 2>&1 || fail "$@"
}
