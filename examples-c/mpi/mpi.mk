# The MPI and PETSc examples, and the test of distributed vectors.

MPICC ?= mpicc
MPIRUN ?= mpirun
MPI_BUILD := $(BUILD)/mpi
HAVE_MPI := $(and $(call have,$(MPICC)),$(call have,$(MPIRUN)))
HAVE_PETSC := $(and $(HAVE_MPI),$(shell pkg-config --exists PETSc 2>/dev/null && echo yes))
PETSC_CFLAGS = -Iexamples-c/mpi $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I PETSc))
PETSC_LIBS = $(shell pkg-config --libs PETSc)
PETSC_HEADERS := examples-c/mpi/petsc_glue.h examples-c/mpi/petsc_problem.h

# Open MPI on one machine, through shared memory and loopback alone, also as root (in a container)
# and with more ranks than cores. Other MPIs ignore these.
MPI_SETTINGS := OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 \
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader \
  OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_oob_tcp_if_include=127.0.0.0/8 OPENBLAS_NUM_THREADS=1
# $(call on_ranks,COUNT) starts a program; a deadlock then fails rather than hangs.
MPI_TIMEOUT ?= 600
on_ranks = $(MPI_SETTINGS) $(if $(call have,timeout),timeout -k 10 $(MPI_TIMEOUT)) $(MPIRUN) -n $(1)

$(MPI_BUILD)/plain: examples-c/mpi/plain.c
$(MPI_BUILD)/ranks: $(wildcard examples-c/mpi/tests/*.[ch])
$(MPI_BUILD)/plain $(MPI_BUILD)/ranks: include/trs.h $(LIBTRS)
	@mkdir -p $(@D)
	$(MPICC) $(TRS_CFLAGS) $(CFLAGS) $(filter %.c,$^) -o $@ $(LDFLAGS) $(TRS_LIBS)

$(MPI_BUILD)/petsc: examples-c/mpi/petsc.c
$(MPI_BUILD)/versus_petsc: benches/versus_petsc.c
$(MPI_BUILD)/petsc $(MPI_BUILD)/versus_petsc: $(PETSC_HEADERS) include/trs.h $(LIBTRS)
	@mkdir -p $(@D)
	$(MPICC) $(TRS_CFLAGS) $(PETSC_CFLAGS) $(CFLAGS) $(filter %.c,$^) -o $@ $(LDFLAGS) $(TRS_LIBS) $(PETSC_LIBS)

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

ifneq ($(HAVE_PETSC),)
test-petsc: $(MPI_BUILD)/petsc
	@$(call on_ranks,2) $<
bench-petsc: $(MPI_BUILD)/versus_petsc $(BENCH_READY)
	$(call on_ranks,2) $< > $<.table
	$(BENCH_PYTHON) benches/page.py distributed.md petsc < $<.table
else
test-petsc bench-petsc:
	@$(call skip,what needs PETSc,PETSc)
endif
