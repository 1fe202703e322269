# Each part of the project adds its rules in a .mk file of its own, through the double-colon
# targets test, lint, valgrind and bench.

.DEFAULT_GOAL := library
.DELETE_ON_ERROR:

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
BUILD := $(CARGO_TARGET_DIR)/make
LIBDIR := $(CARGO_TARGET_DIR)/release

ifeq ($(shell uname -s),Darwin)
SHARED := dylib
SONAME := libtrs.0.dylib
else
SHARED := so
SONAME := libtrs.so.0
endif
LIBTRS := $(LIBDIR)/libtrs.$(SHARED)

CFLAGS ?= -O2
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Werror
TRS_CFLAGS := -std=c99 $(WARNINGS) -Iinclude
# Links a program that runs from the build tree.
TRS_LIBS := -L$(LIBDIR) -Wl,-rpath,$(abspath $(LIBDIR)) -ltrs -lm
# What a program that links libtrs.a needs besides.
TRS_STATIC_LIBS := -lutil -lrt -lpthread -lm -ldl
VALGRIND := valgrind --quiet --error-exitcode=99 --leak-check=full --errors-for-leak-kinds=definite,indirect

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

# Refreshes what is generated from the Rust source: include/trs.h and the table in docs/options.md.
header:
	TRS_REFRESH=1 $(CARGO) test --test c_interface generated

test::
	REQUIRE_ALL=$(REQUIRE_ALL) $(CARGO) test

lint::
	$(CARGO) fmt --check
	$(CARGO) clippy --all-targets -- -D warnings

valgrind::

bench::

clean:
	$(CARGO) clean

include $(sort $(filter-out $(CARGO_TARGET_DIR)/%,$(wildcard */*.mk */*/*.mk)))
