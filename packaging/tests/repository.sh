# For a test that installs from a git URL.
# shellcheck shell=sh

# make_repository CHECKOUT FOLDER: a new repository with what is committed in the checkout. The checkout itself may be a
# shallow clone, from which cargo cannot fetch.
make_repository() {
  mkdir "$2"
  git -C "$1" archive HEAD | tar -xf - -C "$2"
  git -C "$2" init --quiet
  git -C "$2" add --all
  git -C "$2" -c user.name=test -c user.email=test@example.invalid commit --quiet --message "The project"
}
