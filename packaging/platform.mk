# The system that the libraries are built for, and what it calls them. The Makefile reads this first.

# A Rust target triple, or empty for rustc's own. Only the command line sets it, because other tools
# put a TARGET in the environment.
TARGET := $(CARGO_BUILD_TARGET)

# The C compiler is asked, and not rustc, because `sudo make install CARGO=true` may have no Rust.
TRIPLE := $(or $(TARGET),$(shell $(CC) -dumpmachine 2>/dev/null))
ifneq ($(findstring -msvc,$(TRIPLE)),)
$(error make does not build for MSVC: docs/platforms.md describes the route with CMake)
else ifneq ($(findstring -apple-,$(TRIPLE)),)
SYSTEM := darwin
SHARED := dylib
SONAME := libtrs.0.dylib
else ifneq ($(findstring -windows,$(TRIPLE))$(findstring -mingw,$(TRIPLE)),)
SYSTEM := windows
SHARED := dll
else
SYSTEM := $(if $(findstring -linux,$(TRIPLE)),linux,$(shell uname -s | tr A-Z a-z))
SHARED := so
SONAME := libtrs.so.0
endif

# $(call shared_library,NAME) is the file that a build of the library NAME writes.
shared_library = $(if $(SONAME),lib)$(1).$(SHARED)
# $(call link_from,FOLDER) links a program that finds its libraries there when it runs. Windows has no
# such flag, and searches the program's own folder.
link_from = -L$(1) $(if $(SONAME),-Wl$(comma)-rpath$(comma)$(abspath $(1)))
comma := ,

# $(call soname_of,NAME) and $(call link_shared,NAME), for a shared library NAME that the C compiler links. Beside it,
# NAME.names lists the names to export, sorted and one to a line, and NAME.EXPORTS_FORM has them in the linker's own form.
soname_of = $(subst libtrs,lib$(1),$(SONAME))
ifeq ($(SYSTEM),darwin)
EXPORTS_FORM := list
link_shared = -dynamiclib -install_name @rpath/$(call soname_of,$(1)) -Wl,-dead_strip \
	-Wl,-exported_symbols_list,$(@D)/$(1).list
else ifeq ($(SYSTEM),windows)
EXPORTS_FORM := def
link_shared = -shared -static-libgcc -Wl,--gc-sections,--strip-debug \
	-Wl,--out-implib,$(@D)/lib$(1).dll.a $(@D)/$(1).def
else
EXPORTS_FORM := map
link_shared = -shared -Wl,-soname,$(call soname_of,$(1)) -Wl,--gc-sections,--strip-debug,--no-undefined \
	-Wl,--version-script=$(@D)/$(1).map
endif

# Recipes for the libraries written in C. Each takes its inputs from the rule's prerequisites.

# $(call compile_object,FLAGS)
define compile_object
@mkdir -p $(@D)
$(CC) $(1) $(CPPFLAGS) $(CFLAGS) $(if $(SONAME),-fPIC) -c $< -o $@
endef

# $(call link_with_solver,NAME) makes a shared library that holds its own copy of the solver.
define link_with_solver
$(CC) $(call link_shared,$(1)) $(LDFLAGS) $(filter %.o,$^) $(LIBDIR)/libtrs.a $(TRS_STATIC_LIBS) -o $@
@$(if $(SONAME),ln -sf $(@F) $(@D)/$(call soname_of,$(1)))
endef

archive = rm -f $@ && $(AR) rcs $@ $^
sort_names = mkdir -p $(@D) && LC_ALL=C sort $^ > $@

%.list: %.names
	sed 's/^/_/' $< > $@

%.def: %.names
	{ echo EXPORTS; cat $<; } > $@

%.map: %.names
	{ echo '{ global:'; sed 's/$$/;/' $<; echo 'local: *; };'; } > $@

# $(call check_exports,LIBRARY,NAME) fails unless the library exports just those names.
check_exports = nm $(if $(filter dylib,$(SHARED)),-gU,-D --defined-only) $(1) \
	| sed 's/.* $(if $(filter dylib,$(SHARED)),_)//' | LC_ALL=C sort | diff - $(dir $(1))$(2).names

ifneq ($(TARGET),)
CARGO_TARGET := --target $(TARGET)
# Cargo links with CC too, unless it has been given a linker. It cannot take one with arguments.
CARGO_LINKER := CARGO_TARGET_$(shell echo $(TARGET) | tr a-z.- A-Z__)_LINKER
ifeq ($(filter default,$(origin CC))$(word 2,$(CC)),)
export $(CARGO_LINKER) ?= $(CC)
endif
ifeq ($(origin AR),default)
AR := $(shell $(CC) -print-prog-name=ar)
endif
endif
