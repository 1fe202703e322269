# The tests of libtrs_dgqt, which dgqt.mk builds.

include examples-c/mpi/environment.mk

DGQT_FORTRAN_TESTS := $(if $(call have,gfortran),$(addprefix $(DGQT_BUILD)/test-,with_iter without_iter))
DGQT_TESTS := $(DGQT_BUILD)/test-contract $(DGQT_FORTRAN_TESTS)

$(DGQT_BUILD)/test-%: $(DGQT)/tests/%.c $(DGQT)/tests/problem.h $(DGQT)/include/trs_dgqt.h $(LIBDGQT)
	$(CC) $(TRS_CFLAGS) -I$(DGQT)/include $(CFLAGS) -g $< $(DGQT_LIBS) $(DGQT_PEER_LIBS) -o $@

$(DGQT_BUILD)/test-%: $(DGQT)/tests/%.f $(LIBDGQT)
	gfortran -g -fimplicit-none -ffpe-trap=invalid,zero,overflow $(filter-out -Wshadow,$(WARNINGS)) $< $(DGQT_LIBS) -o $@

$(DGQT_BUILD)/test-petsc: DGQT_PEER_LIBS = $(PETSC_LIBS)

# $(call run_dgqt_tests,WRAPPER)
define run_dgqt_tests
for test in $^; do $(1) $$test || exit; done
@$(if $(DGQT_FORTRAN_TESTS),:,$(call skip,dgqt's Fortran callers,gfortran))
endef

.PHONY: test-dgqt test-dgqt-exports test-dgqt-petsc valgrind-dgqt
test:: test-dgqt test-dgqt-exports test-dgqt-petsc
valgrind:: valgrind-dgqt

test-dgqt: $(DGQT_TESTS)
	$(call run_dgqt_tests)

valgrind-dgqt: $(DGQT_TESTS)
	$(call run_dgqt_tests,$(VALGRIND))

test-dgqt-exports: $(LIBDGQT)
	$(call check_exports,$(LIBDGQT),trs_dgqt)

test-dgqt-petsc: $(if $(HAVE_PETSC),$(DGQT_BUILD)/test-petsc)
	$(if $(HAVE_PETSC),OPENBLAS_NUM_THREADS=1 $<,@$(call skip,dgqt beside PETSc's port,PETSc))
