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

GLTR_C_TESTS := $(patsubst $(GLTR)/tests/%.c,$(GLTR_BUILD)/test-%,$(wildcard $(GLTR)/tests/*.c))
GLTR_FORTRAN_TEST := $(if $(call have,gfortran),$(GLTR_BUILD)/test-fortran)

$(GLTR_BUILD)/test-%: $(GLTR)/tests/%.c $(wildcard $(GLTR)/tests/*.h) $(LIBGLTR)
	$(CC) $(GLTR_CFLAGS) $(CFLAGS) -g $< $(GLTR_LIBS) -o $@

$(GLTR_BUILD)/test-fortran: $(GLTR)/fortran/galahad_gltr.f90 $(GLTR)/tests/module.f90 $(LIBGLTR)
	gfortran $(GLTR_FFLAGS) $(filter %.f90,$^) $(GLTR_LIBS) -o $@

# $(call run_gltr_tests,WRAPPER)
define run_gltr_tests
cd $(GLTR_BUILD) && for test in $(notdir $^); do $(1) ./$$test || exit; done
@$(if $(GLTR_FORTRAN_TEST),:,$(call skip,GLTR's Fortran module,gfortran))
endef

.PHONY: test-gltr test-gltr-exports test-gltr-precision valgrind-gltr
test:: test-gltr test-gltr-exports test-gltr-precision
valgrind:: valgrind-gltr

test-gltr: $(GLTR_C_TESTS) $(GLTR_FORTRAN_TEST)
	$(call run_gltr_tests)

valgrind-gltr: $(GLTR_C_TESTS) $(GLTR_FORTRAN_TEST)
	$(call run_gltr_tests,$(VALGRIND))

test-gltr-exports: $(LIBGLTR)
	nm $(if $(filter dylib,$(SHARED)),-gU,-D --defined-only) $< | sed 's/.* _\{0,1\}//' | LC_ALL=C sort \
		| diff - $(GLTR)/tests/exports.txt

# Each header refuses each of GALAHAD's macros for other types, in a message that names it.
test-gltr-precision:
	for macro in REAL_32 GALAHAD_SINGLE SINGLE REAL_128 INTEGER_64 GALAHAD_64BIT_INTEGER; do \
		for header in $(GLTR_HEADERS); do \
			$(CC) -D$$macro -fsyntax-only -x c $$header 2>&1 | grep -q "error.*undefine.* $$macro" \
				|| { echo "$$header accepts $$macro"; exit 1; }; \
		done; \
	done
