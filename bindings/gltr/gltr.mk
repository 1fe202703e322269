# libtrs_gltr, the replacement for GALAHAD's GLTR, and libtrs_galahad, which is that and the replacements for GLRT, LSTR
# and LSRT. They are two so that a program can take GLTR from trs and the others from GALAHAD. Each shared library holds
# its own copy of the solver, so it loads by its path alone; the static ones need libtrs.a.

GLTR := bindings/gltr
RELATIVES := $(GLTR)/relatives
GLTR_BUILD := $(BUILD)/gltr
LIBGLTR := $(GLTR_BUILD)/$(call shared_library,trs_gltr)
LIBGLTR_STATIC := $(GLTR_BUILD)/libtrs_gltr.a
LIBGALAHAD := $(GLTR_BUILD)/$(call shared_library,trs_galahad)
LIBGALAHAD_STATIC := $(GLTR_BUILD)/libtrs_galahad.a

GLTR_HEADERS := $(wildcard $(GLTR)/include/*.h)
RELATIVES_HEADERS := $(wildcard $(RELATIVES)/include/*.h)
GLTR_OBJECTS := $(patsubst $(GLTR)/src/%.c,$(GLTR_BUILD)/%.o,$(wildcard $(GLTR)/src/*.c))
RELATIVES_OBJECTS := $(patsubst $(RELATIVES)/src/%.c,$(GLTR_BUILD)/%.o,$(wildcard $(RELATIVES)/src/*.c))
GLTR_CFLAGS := $(TRS_CFLAGS) -I$(GLTR)/include
GALAHAD_CFLAGS := $(GLTR_CFLAGS) -I$(RELATIVES)/include
GLTR_LIBS := $(call link_from,$(GLTR_BUILD)) -ltrs_gltr -lm
GALAHAD_LIBS := $(call link_from,$(GLTR_BUILD)) -ltrs_galahad -lm
GLTR_FFLAGS := -std=f2008 -g -fcheck=all,no-array-temps -ffpe-trap=invalid,zero,overflow \
	$(filter-out -Wshadow,$(WARNINGS))

# The names that each shared library exports, one to a line.
GLTR_NAMES := $(GLTR)/src/exports.txt
GALAHAD_NAMES := $(GLTR_NAMES) $(RELATIVES)/src/exports.txt

# These flags send a program's calls of NAME to our __wrap_NAME, even if GALAHAD comes first in the link.
# Apple's linker has nothing like them.
wrap_flags = $(if $(filter darwin,$(SYSTEM)),,$(shell sed -n 's/^__wrap_/-Wl,--wrap=/p' $(1)))
GLTR_WRAP_FLAGS := $(call wrap_flags,$(GLTR_NAMES))
GALAHAD_WRAP_FLAGS := $(call wrap_flags,$(GALAHAD_NAMES))

library: $(LIBGLTR) $(LIBGLTR_STATIC) $(LIBGALAHAD) $(LIBGALAHAD_STATIC)

$(GLTR_OBJECTS) $(RELATIVES_OBJECTS): $(wildcard $(GLTR)/src/*.h) $(GLTR_HEADERS) include/trs.h

$(GLTR_OBJECTS): $(GLTR_BUILD)/%.o: $(GLTR)/src/%.c
	$(call compile_object,$(GLTR_CFLAGS))

$(RELATIVES_OBJECTS): $(GLTR_BUILD)/%.o: $(RELATIVES)/src/%.c $(wildcard $(RELATIVES)/src/*.h) $(RELATIVES_HEADERS)
	$(call compile_object,$(GALAHAD_CFLAGS) -I$(GLTR)/src)

$(GLTR_BUILD)/trs_gltr.names: $(GLTR_NAMES)
$(GLTR_BUILD)/trs_galahad.names: $(GALAHAD_NAMES)
$(GLTR_BUILD)/trs_gltr.names $(GLTR_BUILD)/trs_galahad.names:
	$(sort_names)

$(LIBGALAHAD) $(LIBGALAHAD_STATIC): $(RELATIVES_OBJECTS)

$(LIBGLTR) $(LIBGALAHAD): $(GLTR_BUILD)/$(call shared_library,%): $(GLTR_BUILD)/%.$(EXPORTS_FORM) $(GLTR_OBJECTS) \
		$(LIBTRS) $(NATIVE_LIBS)
	$(call link_with_solver,$*)

$(LIBGLTR_STATIC) $(LIBGALAHAD_STATIC): $(GLTR_OBJECTS)
	$(archive)
