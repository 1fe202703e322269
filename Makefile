# Each part of the project adds its rules in a .mk file of its own, through the double-colon
# targets test, lint, valgrind and bench.

.DEFAULT_GOAL := library
.DELETE_ON_ERROR:

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
BUILD := $(CARGO_TARGET_DIR)/make
LIBDIR := $(CARGO_TARGET_DIR)/release

# TRS_STATIC_LIBS is what a program that links libtrs.a needs besides.
ifeq ($(shell uname -s),Darwin)
SHARED := dylib
SONAME := libtrs.0.dylib
TRS_STATIC_LIBS := -liconv -lm
else
SHARED := so
SONAME := libtrs.so.0
TRS_STATIC_LIBS := -lutil -lrt -lpthread -lm -ldl
endif
LIBTRS := $(LIBDIR)/libtrs.$(SHARED)

CFLAGS ?= -O2
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Werror
TRS_CFLAGS := -std=c99 $(WARNINGS) -Iinclude
# Links a program that runs from the build tree.
TRS_LIBS := -L$(LIBDIR) -Wl,-rpath,$(abspath $(LIBDIR)) -ltrs -lm
VALGRIND := valgrind --quiet --error-exitcode=99 --leak-check=full \
	--show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect

# $(call have,PROGRAM) is empty unless the program is installed.
have = $(shell command -v $(1) 2>/dev/null)
# $(call skip,WHAT,TOOL) is the recipe of a check whose toolchain is missing; REQUIRE_ALL=1 makes it fail.
skip = echo "skipped $(1): $(2) is not installed"$(if $(filter 1,$(REQUIRE_ALL)),; exit 1)

.PHONY: library header test lint valgrind bench clean FORCE

library: $(LIBTRS)

# Cargo knows what is stale, and leaves the file's date alone when nothing is.
$(LIBTRS): FORCE
	$(CARGO) build --release --lib
	@ln -sf $(notdir $@) $(LIBDIR)/$(SONAME)

$(BUILD):
	@mkdir -p $@

# Refreshes what is generated from the Rust source: include/trs.h, the marked parts of
# bindings/fortran/trs.f90 and the table in docs/options.md. Adds what is new to ffi-tests/abi.txt.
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
	$(if $(call have,shellcheck),shellcheck .ci/run $(call sources,-name '*.sh'),@$(call skip,the shell lint,shellcheck))
	$(if $(call have,ruff),ruff check . && ruff format --check .,@$(call skip,the Python lint,ruff))
	$(if $(call have,mypy),mypy $(call sources,-name '*.py'),@$(call skip,the Python type check,mypy))

valgrind::

bench::

clean:
	$(CARGO) clean

include $(sort $(filter-out $(CARGO_TARGET_DIR)/%,$(wildcard */*.mk */*/*.mk)))
