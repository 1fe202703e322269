# libtrs_gltr, the replacement for GALAHAD's GLTR. The shared library holds its own copy of the
# solver, so it loads by its path alone; the static one needs libtrs.a.

GLTR := bindings/gltr
GLTR_BUILD := $(BUILD)/gltr
GLTR_SONAME := $(subst libtrs,libtrs_gltr,$(SONAME))
LIBGLTR := $(GLTR_BUILD)/$(call shared_library,trs_gltr)
LIBGLTR_STATIC := $(GLTR_BUILD)/libtrs_gltr.a

GLTR_HEADERS := $(wildcard $(GLTR)/include/*.h)
GLTR_OBJECTS := $(patsubst $(GLTR)/src/%.c,$(GLTR_BUILD)/%.o,$(wildcard $(GLTR)/src/*.c))
GLTR_CFLAGS := $(TRS_CFLAGS) -I$(GLTR)/include
GLTR_LIBS := $(call link_from,$(GLTR_BUILD)) -ltrs_gltr -lm
GLTR_FFLAGS := -std=f2008 -g -fcheck=all,no-array-temps -ffpe-trap=invalid,zero,overflow \
	$(filter-out -Wshadow,$(WARNINGS)) -J$(GLTR_BUILD)

# The names that the shared library exports, one to a line. GLTR_EXPORTS has them in the linker's own form.
GLTR_NAMES := $(GLTR)/src/exports.txt
ifeq ($(SYSTEM),darwin)
GLTR_EXPORTS := $(GLTR_BUILD)/exports.list
GLTR_SHARED_FLAGS := -dynamiclib -install_name @rpath/$(GLTR_SONAME) -Wl,-dead_strip \
	-Wl,-exported_symbols_list,$(GLTR_EXPORTS)
else ifeq ($(SYSTEM),windows)
GLTR_EXPORTS := $(GLTR_BUILD)/exports.def
GLTR_SHARED_FLAGS := -shared -static-libgcc -Wl,--gc-sections,--strip-debug \
	-Wl,--out-implib,$(GLTR_BUILD)/libtrs_gltr.dll.a $(GLTR_EXPORTS)
else
GLTR_EXPORTS := $(GLTR_BUILD)/exports.map
GLTR_SHARED_FLAGS := -shared -Wl,-soname,$(GLTR_SONAME) -Wl,--gc-sections,--strip-debug,--no-undefined \
	-Wl,--version-script=$(GLTR_EXPORTS)
endif

# These flags send a program's calls of NAME to our __wrap_NAME, even if GALAHAD comes first in the link.
# Apple's linker has nothing like them.
GLTR_WRAP_FLAGS := $(if $(filter darwin,$(SYSTEM)),,$(shell sed -n 's/^__wrap_/-Wl,--wrap=/p' $(GLTR_NAMES)))

library: $(LIBGLTR) $(LIBGLTR_STATIC)

$(GLTR_BUILD)/%.o: $(GLTR)/src/%.c $(wildcard $(GLTR)/src/*.h) $(GLTR_HEADERS) include/trs.h
	@mkdir -p $(@D)
	$(CC) $(GLTR_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(if $(SONAME),-fPIC) -c $< -o $@

$(GLTR_BUILD)/exports.list: $(GLTR_NAMES)
	@mkdir -p $(@D)
	sed 's/^/_/' $< > $@

$(GLTR_BUILD)/exports.def: $(GLTR_NAMES)
	@mkdir -p $(@D)
	{ echo EXPORTS; cat $<; } > $@

$(GLTR_BUILD)/exports.map: $(GLTR_NAMES)
	@mkdir -p $(@D)
	{ echo '{ global:'; sed 's/$$/;/' $<; echo 'local: *; };'; } > $@

$(LIBGLTR): $(GLTR_OBJECTS) $(GLTR_EXPORTS) $(LIBTRS) $(NATIVE_LIBS)
	$(CC) $(GLTR_SHARED_FLAGS) $(LDFLAGS) $(GLTR_OBJECTS) $(LIBDIR)/libtrs.a $(TRS_STATIC_LIBS) -o $@
	@$(if $(SONAME),ln -sf $(@F) $(@D)/$(GLTR_SONAME))

$(LIBGLTR_STATIC): $(GLTR_OBJECTS)
	rm -f $@ && $(AR) rcs $@ $^
