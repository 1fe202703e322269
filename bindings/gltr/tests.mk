# The tests of libtrs_gltr and libtrs_galahad, which gltr.mk builds.

# Each runs with 32-bit integers as test-NAME, and with 64-bit ones as test64-NAME.
gltr_tests = $(foreach test,test test64,$(patsubst %,$(GLTR_BUILD)/$(test)-%,$(basename $(notdir $(wildcard $(1))))))
GLTR_TEST_HEADERS := $(wildcard $(GLTR)/tests/*.h $(GLTR)/tests/relatives/*.h)
GLTR_C_TESTS := $(call gltr_tests,$(GLTR)/tests/*.c $(GLTR)/tests/relatives/*.c)
GLTR_FORTRAN_TESTS := $(if $(call have,gfortran),$(call gltr_tests,$(GLTR)/tests/*.f90 $(GLTR)/tests/relatives/*.f90))
GLTR_MODULES := $(addprefix $(GLTR)/fortran/,galahad_kinds.f90 galahad_gltr.f90)
GALAHAD_MODULES := $(GLTR_MODULES) $(wildcard $(RELATIVES)/fortran/galahad_*.f90)

# $(call gltr_test_rules,FOLDER,LIBRARY,CFLAGS,LIBS,MODULES). Each Fortran test has a folder for its compiled modules.
define gltr_test_rules
$(GLTR_BUILD)/test-%: $(1)/%.c $(GLTR_TEST_HEADERS) $(2)
	$(CC) $(3) $(CFLAGS) -g $$< $(4) -o $$@

$(GLTR_BUILD)/test64-%: $(1)/%.c $(GLTR_TEST_HEADERS) $(2)
	$(CC) $(3) $(CFLAGS) -DINTEGER_64 -g $$< $(4) -o $$@

$(GLTR_BUILD)/test-%: $(5) $(1)/%.f90 $(2)
	@mkdir -p $$@.modules
	gfortran $(GLTR_FFLAGS) -J$$@.modules $$(filter %.f90,$$^) $(4) -o $$@

$(GLTR_BUILD)/test64-%: $(5) $(1)/%.f90 $(GLTR)/fortran/widen.sed $(2)
	@mkdir -p $$@.modules
	sed -f $(GLTR)/fortran/widen.sed $$(filter %.f90,$$^) >$$@.modules/test.f90
	gfortran $(GLTR_FFLAGS) -J$$@.modules $$@.modules/test.f90 $(4) -o $$@
endef
$(eval $(call gltr_test_rules,$(GLTR)/tests,$(LIBGLTR),$$(GLTR_CFLAGS),$$(GLTR_LIBS),$(GLTR_MODULES)))
$(eval $(call gltr_test_rules,$(GLTR)/tests/relatives,$(LIBGALAHAD),$$(GALAHAD_CFLAGS),$$(GALAHAD_LIBS),$(GALAHAD_MODULES)))

# $(call run_gltr_tests,WRAPPER)
define run_gltr_tests
cd $(GLTR_BUILD) && for test in $(notdir $^); do $(1) ./$$test || exit; done
@$(if $(GLTR_FORTRAN_TESTS),:,$(call skip,GALAHAD's Fortran modules,gfortran))
endef

.PHONY: test-gltr test-gltr-exports test-gltr-precision test-gltr-link-orders valgrind-gltr bench-dropins
test:: test-gltr test-gltr-exports test-gltr-precision test-gltr-link-orders
valgrind:: valgrind-gltr
bench:: bench-dropins

test-gltr: $(GLTR_C_TESTS) $(GLTR_FORTRAN_TESTS)
	$(call run_gltr_tests)

valgrind-gltr: $(GLTR_C_TESTS) $(GLTR_FORTRAN_TESTS)
	$(call run_gltr_tests,$(VALGRIND))

test-gltr-exports: $(LIBGLTR) $(LIBGALAHAD)
	$(call check_exports,$(LIBGLTR),trs_gltr)
	$(call check_exports,$(LIBGALAHAD),trs_galahad)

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
		for header in $(GLTR_HEADERS) $(RELATIVES_HEADERS); do \
			$(CC) -D$$macro -I$(GLTR)/include -fsyntax-only -x c $$header 2>&1 | grep -q "error.*undefine.* $$macro" \
				|| { echo "$$header accepts $$macro"; exit 1; }; \
		done; \
	done

# Beside GALAHAD's own GLRT, LSTR and LSRT.
bench-dropins: $(BENCH_READY) $(LIBGALAHAD)
	$(BENCH_PYTHON) benches/dropins.py $(LIBGALAHAD)
