# The MPI and PETSc examples, and the test of distributed vectors.

MPI_BUILD := $(BUILD)/mpi
PETSC_HEADERS := bindings/petsc/include/trs_petsc_glue.h examples-c/mpi/petsc_problem.h

$(MPI_BUILD)/plain: examples-c/mpi/plain.c
$(MPI_BUILD)/ranks: $(wildcard examples-c/mpi/tests/*.[ch])
$(MPI_BUILD)/plain $(MPI_BUILD)/ranks: include/trs.h $(LIBTRS)
	@mkdir -p $(@D)
	$(MPICC) $(TRS_CFLAGS) $(CFLAGS) $(filter %.c,$^) -o $@ $(LDFLAGS) $(TRS_LIBS)

$(MPI_BUILD)/petsc: examples-c/mpi/petsc.c
$(MPI_BUILD)/versus_petsc: benches/versus_petsc.c
$(MPI_BUILD)/petsc $(MPI_BUILD)/versus_petsc: $(PETSC_HEADERS) include/trs.h $(LIBTRS)
	@mkdir -p $(@D)
	$(MPICC) $(TRS_CFLAGS) $(PETSC_CFLAGS) -Iexamples-c/mpi $(CFLAGS) $(filter %.c,$^) -o $@ \
	  $(LDFLAGS) $(TRS_LIBS) $(PETSC_LIBS)

.PHONY: test-mpi test-petsc
test:: test-mpi test-petsc

ifneq ($(HAVE_MPI),)
test-mpi: $(MPI_BUILD)/plain $(MPI_BUILD)/ranks
	@$(call on_ranks,2) $(MPI_BUILD)/plain
	@$(call on_ranks,4) $(MPI_BUILD)/ranks
	@echo "distributed vectors on 1, 2 and 4 ranks ... ok"
else
test-mpi:
	@$(call skip,the MPI example and tests,MPI)
endif

ifneq ($(and $(HAVE_MPI),$(HAVE_PETSC)),)
test-petsc: $(MPI_BUILD)/petsc
	@$(call on_ranks,2) $<
bench-petsc: $(MPI_BUILD)/versus_petsc $(BENCH_READY)
	$(call on_ranks,2) $< > $<.table
	$(BENCH_PYTHON) benches/page.py distributed.md petsc < $<.table
else
test-petsc bench-petsc:
	@$(call skip,what needs PETSc,PETSc)
endif
