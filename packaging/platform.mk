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
