# The tests of libtrs_gltr, which gltr.mk builds.

# Each runs with 32-bit integers as test-NAME, and with 64-bit ones as test64-NAME.
GLTR_TEST_NAMES := $(patsubst $(GLTR)/tests/%.c,%,$(wildcard $(GLTR)/tests/*.c))
GLTR_C_TESTS := $(foreach test,test test64,$(GLTR_TEST_NAMES:%=$(GLTR_BUILD)/$(test)-%))
GLTR_FORTRAN_TEST := $(if $(call have,gfortran),$(GLTR_BUILD)/test-fortran $(GLTR_BUILD)/test64-fortran)
GLTR_FORTRAN_TEST_SOURCES := $(addprefix $(GLTR)/,fortran/galahad_kinds.f90 fortran/galahad_gltr.f90 tests/module.f90)

$(GLTR_BUILD)/test-%: $(GLTR)/tests/%.c $(wildcard $(GLTR)/tests/*.h) $(LIBGLTR)
	$(CC) $(GLTR_CFLAGS) $(CFLAGS) -g $< $(GLTR_LIBS) -o $@

$(GLTR_BUILD)/test64-%: $(GLTR)/tests/%.c $(wildcard $(GLTR)/tests/*.h) $(LIBGLTR)
	$(CC) $(GLTR_CFLAGS) $(CFLAGS) -DINTEGER_64 -g $< $(GLTR_LIBS) -o $@

$(GLTR_BUILD)/test-fortran: $(GLTR_FORTRAN_TEST_SOURCES) $(LIBGLTR)
	gfortran $(GLTR_FFLAGS) $(filter %.f90,$^) $(GLTR_LIBS) -o $@

$(GLTR_BUILD)/test64-fortran: $(GLTR_FORTRAN_TEST_SOURCES) $(GLTR)/fortran/widen.sed $(LIBGLTR)
	sed -f $(GLTR)/fortran/widen.sed $(filter %.f90,$^) >$@.f90
	gfortran $(GLTR_FFLAGS) $@.f90 $(GLTR_LIBS) -o $@

# $(call run_gltr_tests,WRAPPER)
define run_gltr_tests
cd $(GLTR_BUILD) && for test in $(notdir $^); do $(1) ./$$test || exit; done
@$(if $(GLTR_FORTRAN_TEST),:,$(call skip,GLTR's Fortran module,gfortran))
endef

.PHONY: test-gltr test-gltr-exports test-gltr-precision test-gltr-link-orders valgrind-gltr
test:: test-gltr test-gltr-exports test-gltr-precision test-gltr-link-orders
valgrind:: valgrind-gltr

test-gltr: $(GLTR_C_TESTS) $(GLTR_FORTRAN_TEST)
	$(call run_gltr_tests)

valgrind-gltr: $(GLTR_C_TESTS) $(GLTR_FORTRAN_TEST)
	$(call run_gltr_tests,$(VALGRIND))

test-gltr-exports: $(LIBGLTR)
	nm $(if $(filter dylib,$(SHARED)),-gU,-D --defined-only) $< | sed 's/.* $(if $(filter dylib,$(SHARED)),_)//' | LC_ALL=C sort \
		| diff - $(GLTR)/src/exports.txt

# Beside a stand-in for GALAHAD. It needs a GNU-style linker.
test-gltr-link-orders: library
ifeq ($(SHARED),so)
	rm -rf $(GLTR_BUILD)/installed
	$(MAKE) install CARGO=true DESTDIR= PREFIX=$(abspath $(GLTR_BUILD))/installed
	$(if $(call have,pkg-config),REQUIRE_ALL=$(REQUIRE_ALL) CC='$(CC)' WARNINGS='$(WARNINGS)' \
		$(GLTR)/tests/beside_galahad/link_orders.sh $(abspath $(GLTR_BUILD))/installed,@$(call skip,the link orders,pkg-config))
endif

# Each header refuses each of GALAHAD's macros for other types, in a message that names it.
test-gltr-precision:
	for macro in REAL_32 GALAHAD_SINGLE SINGLE REAL_128 GALAHAD_64BIT_INTEGER; do \
		for header in $(GLTR_HEADERS); do \
			$(CC) -D$$macro -fsyntax-only -x c $$header 2>&1 | grep -q "error.*undefine.* $$macro" \
				|| { echo "$$header accepts $$macro"; exit 1; }; \
		done; \
	done
