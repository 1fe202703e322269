# Each part of the project adds its rules in a .mk file of its own, through the double-colon
# targets test, lint, valgrind and bench.

.DEFAULT_GOAL := library
.DELETE_ON_ERROR:

include packaging/platform.mk

CARGO ?= cargo
# The compiler that cargo uses, also if CARGO names a toolchain, as in `cargo +stable`.
RUSTC ?= rustc $(filter +%,$(CARGO))
CARGO_TARGET_DIR ?= target
BUILD := $(CARGO_TARGET_DIR)$(TARGET:%=/%)/make
LIBDIR := $(CARGO_TARGET_DIR)$(TARGET:%=/%)/release

LIBTRS := $(LIBDIR)/$(call shared_library,trs)
# One line, with what a program that links libtrs.a needs besides.
NATIVE_LIBS := $(LIBDIR)/libtrs.a.libs
# That line, for the recipe of a rule that depends on the file.
TRS_STATIC_LIBS = $(shell cat $(NATIVE_LIBS))

CFLAGS ?= -O2
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Werror
TRS_CFLAGS := -std=c99 $(WARNINGS) -Iinclude
# Links a program that runs from the build tree.
TRS_LIBS := $(call link_from,$(LIBDIR)) -ltrs -lm
VALGRIND := valgrind --quiet --error-exitcode=99 --leak-check=full \
	--show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect

# $(call have,PROGRAM) is empty unless the program is installed.
have = $(shell command -v $(1) 2>/dev/null)
# $(call skip,WHAT,TOOL) is the recipe of a check whose toolchain is missing; REQUIRE_ALL=1 makes it fail.
skip = echo "skipped $(1): $(2) is not installed"$(if $(filter 1,$(REQUIRE_ALL)),; exit 1)

.PHONY: library header test lint valgrind bench clean FORCE

library: $(LIBTRS) $(NATIVE_LIBS)

# Cargo knows what is stale, and leaves the file's date alone when nothing is.
$(LIBTRS): FORCE
	$(CARGO) build --release --lib $(CARGO_TARGET)
	@$(if $(SONAME),ln -sf $(@F) $(@D)/$(SONAME))

# rustc lists the libraries as it archives a crate that holds only trs. Asking through `cargo rustc` would
# compile trs again after every `cargo build`. libgcc_s is left to the C compiler, which adds it where it
# is right: it has no static form, so naming it would break a link with -static.
$(NATIVE_LIBS): $(LIBTRS)
	$(RUSTC) packaging/native_libs.rs $(CARGO_TARGET) $(RUSTFLAGS) --extern trs=$(@D)/libtrs.rlib \
	  -L dependency=$(@D)/deps -L dependency=$(CARGO_TARGET_DIR)/release/deps \
	  --print native-static-libs=$@.all -o $@.a 2> $@.log || { cat $@.log; exit 1; }
	@echo $$(sed 's/-lgcc_s//g' $@.all) > $@ && rm $@.all $@.a $@.log

$(BUILD):
	@mkdir -p $@

# Refreshes what is generated from the Rust source: include/trs.h, the marked parts of
# bindings/fortran/trs.f90, the Python package's _header.py and the table in docs/options.md. Adds what is new to
# ffi-tests/abi.txt.
header:
	TRS_REFRESH=1 $(CARGO) test --test c_interface generated

test::
	REQUIRE_ALL=$(REQUIRE_ALL) $(CARGO) test

# $(call sources,TESTS) lists the project's files that pass these tests of find.
sources = $(shell find . \( -name target -o -name .git -o -path ./$(CARGO_TARGET_DIR) \) -prune -o -type f \( $(1) \) -print)

lint::
	$(CARGO) fmt --check
	$(CARGO) clippy --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --no-deps
	$(if $(call have,shellcheck),shellcheck --external-sources .ci/run $(call sources,-name '*.sh'),@$(call skip,the shell lint,shellcheck))
	$(if $(call have,ruff),ruff check . && ruff format --check .,@$(call skip,the Python lint,ruff))
	$(if $(call have,mypy),mypy $(call sources,-name '*.py'),@$(call skip,the Python type check,mypy))

valgrind::

bench::

clean:
	$(CARGO) clean

include $(sort $(filter-out $(CARGO_TARGET_DIR)/% packaging/platform.mk,$(wildcard */*.mk */*/*.mk)))
