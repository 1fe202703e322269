# make install and make dist. No installed file names PREFIX, so the tree works wherever it is put.

PREFIX ?= /usr/local
# The libraries' folder below PREFIX, such as lib64 or lib/x86_64-linux-gnu.
INSTALL_LIB ?= lib

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MACHINE := $(if $(TARGET),$(firstword $(subst -, ,$(TARGET))),$(shell uname -m))
DIST_NAME := trs-$(VERSION)-$(SYSTEM)-$(MACHINE)
DIST := $(BUILD)/$(DIST_NAME).tar.gz
TAR_AS_ROOT := $(if $(filter Darwin,$(shell uname -s)),--uid 0 --gid 0,--owner=0 --group=0) --numeric-owner

INSTALL_ROOT = $(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))
# The environment that install_common.sh needs.
INSTALL_SETTINGS = VERSION=$(VERSION) SHARED=$(SHARED) INSTALL_LIB='$(INSTALL_LIB)'

# $(call install_to,FOLDER)
install_to = $(INSTALL_SETTINGS) SONAME=$(SONAME) \
	WRAP_FLAGS='$(GLTR_WRAP_FLAGS)' GALAHAD_WRAP_FLAGS='$(GALAHAD_WRAP_FLAGS)' \
	packaging/install.sh $(LIBDIR) $(GLTR_BUILD) $(DGQT_BUILD) "$(1)"

.PHONY: install dist test-install test-crate

install: library
	$(call install_to,$(INSTALL_ROOT))

dist: library
	rm -rf $(BUILD)/$(DIST_NAME)
	$(call install_to,$(BUILD)/$(DIST_NAME))
	tar -czf $(DIST) $(TAR_AS_ROOT) -C $(BUILD) $(DIST_NAME)
	@echo "wrote $(DIST)"

test:: test-install

test-install: dist
	REQUIRE_ALL=$(REQUIRE_ALL) CC='$(CC)' CXX='$(CXX)' MAKE='$(MAKE_COMMAND)' packaging/tests/installed.sh $(DIST)

# Not part of make test, because it compiles the crate twice more.
test-crate:
	CARGO='$(CARGO)' CARGO_TARGET_DIR='$(abspath $(CARGO_TARGET_DIR))' packaging/tests/crate.sh $(VERSION)

# Not part of make test, because they need the cross toolchains that docs/platforms.md lists.
PLATFORM_TESTS := $(addprefix test-platform-,aarch64 mingw msvc macos)
.PHONY: test-platforms $(PLATFORM_TESTS)
PLATFORMS_BUILD := $(abspath $(CARGO_TARGET_DIR))/platforms

# Apart from the libraries, CMake installs the same files for MSVC as make does for MinGW.
test-platforms: $(PLATFORM_TESTS)
	diff -r -x lib -x bin $(foreach abi,gnu msvc,'$(PLATFORMS_BUILD)/x86_64-pc-windows-$(abi)/test/prefix')

$(PLATFORM_TESTS): test-platform-%:
	CARGO_TARGET_DIR='$(PLATFORMS_BUILD)' THOROUGH=$(THOROUGH) packaging/tests/platforms/$*.sh
