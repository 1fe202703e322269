# libtrs_gltr, the replacement for GALAHAD's GLTR. The shared library holds its own copy of the
# solver, so it loads by its path alone; the static one needs libtrs.a.

GLTR := bindings/gltr
GLTR_BUILD := $(BUILD)/gltr
GLTR_SONAME := $(subst libtrs,libtrs_gltr,$(SONAME))
LIBGLTR := $(GLTR_BUILD)/libtrs_gltr.$(SHARED)
LIBGLTR_STATIC := $(GLTR_BUILD)/libtrs_gltr.a

GLTR_HEADERS := $(wildcard $(GLTR)/include/*.h)
GLTR_OBJECTS := $(patsubst $(GLTR)/src/%.c,$(GLTR_BUILD)/%.o,$(wildcard $(GLTR)/src/*.c))
GLTR_CFLAGS := $(TRS_CFLAGS) -I$(GLTR)/include
GLTR_LIBS := -L$(GLTR_BUILD) -Wl,-rpath,$(abspath $(GLTR_BUILD)) -ltrs_gltr -lm
GLTR_FFLAGS := -std=f2008 -g -fcheck=all,no-array-temps -ffpe-trap=invalid,zero,overflow \
	$(filter-out -Wshadow,$(WARNINGS)) -J$(GLTR_BUILD)

ifeq ($(SHARED),dylib)
GLTR_SHARED_FLAGS := -dynamiclib -install_name @rpath/$(GLTR_SONAME) -Wl,-dead_strip \
	'-Wl,-exported_symbol,_gltr_*' -Wl,-exported_symbol,_trs_gltr_certify
else
GLTR_SHARED_FLAGS := -shared -Wl,-soname,$(GLTR_SONAME) -Wl,--gc-sections,--strip-debug,--no-undefined \
	-Wl,--version-script=$(GLTR)/src/exports.map
endif

library: $(LIBGLTR) $(LIBGLTR_STATIC)

$(GLTR_BUILD)/%.o: $(GLTR)/src/%.c $(wildcard $(GLTR)/src/*.h) $(GLTR_HEADERS) include/trs.h
	@mkdir -p $(@D)
	$(CC) $(GLTR_CFLAGS) $(CPPFLAGS) $(CFLAGS) -fPIC -c $< -o $@

$(LIBGLTR): $(GLTR_OBJECTS) $(GLTR)/src/exports.map $(LIBTRS)
	$(CC) $(GLTR_SHARED_FLAGS) $(LDFLAGS) $(GLTR_OBJECTS) $(LIBDIR)/libtrs.a $(TRS_STATIC_LIBS) -o $@
	@ln -sf $(@F) $(@D)/$(GLTR_SONAME)

$(LIBGLTR_STATIC): $(GLTR_OBJECTS)
	rm -f $@ && $(AR) rcs $@ $^
