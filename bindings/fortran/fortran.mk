# The Fortran module: its tests, its example, and its agreement with trs.h.

# make's own default is f77.
ifeq ($(origin FC),default)
FC := gfortran
endif
FORTRAN_BUILD := $(BUILD)/fortran
# The traps are usual in Fortran programs, and the library must not set them off.
FORTRAN_FLAGS := -std=f2008 -O1 -g -fcheck=all,no-array-temps -ffpe-trap=invalid,zero,overflow \
  -Wall -Wextra -Wpedantic -Wimplicit-interface -Werror -J$(FORTRAN_BUILD)
FORTRAN_TESTS := $(addprefix bindings/fortran/tests/,problems.f90 interface_tests.f90 problem_tests.f90 \
  outer_loop_tests.f90 least_squares_tests.f90 dense_tests.f90 main.f90)

.PHONY: test-fortran valgrind-fortran
test:: test-fortran
valgrind:: valgrind-fortran

ifeq ($(call have,$(FC)),)
test-fortran valgrind-fortran:
	@$(call skip,the Fortran tests,$(FC))
else
test-fortran: $(FORTRAN_BUILD)/tests $(FORTRAN_BUILD)/example
	CC='$(CC)' FC='$(FC)' bindings/fortran/tests/check_header.sh \
	  include/trs.h bindings/fortran/trs.f90 $(FORTRAN_BUILD)/header
	$(FORTRAN_BUILD)/tests
	$(FORTRAN_BUILD)/example

valgrind-fortran: $(FORTRAN_BUILD)/tests
	$(VALGRIND) $<
endif

$(FORTRAN_BUILD)/trs.o: bindings/fortran/trs.f90
	@mkdir -p $(@D)
	$(FC) $(FORTRAN_FLAGS) -c $< -o $@

$(FORTRAN_BUILD)/tests: $(FORTRAN_TESTS) $(FORTRAN_BUILD)/trs.o | $(LIBTRS)
	$(FC) $(FORTRAN_FLAGS) $^ $(TRS_LIBS) -o $@

$(FORTRAN_BUILD)/example: bindings/fortran/example.f90 $(FORTRAN_BUILD)/trs.o | $(LIBTRS)
	$(FC) $(FORTRAN_FLAGS) $^ $(TRS_LIBS) -o $@
