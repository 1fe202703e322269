# The tests of libtrs_gltr, which gltr.mk builds.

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
