# Finds MPI and PETSc, and says how to start ranks. It has no rules, so any makefile may include it.

MPICC ?= mpicc
MPIRUN ?= mpirun
HAVE_MPI := $(and $(call have,$(MPICC)),$(call have,$(MPIRUN)))
HAVE_PETSC := $(and $(call have,$(MPICC)),$(shell pkg-config --exists PETSc 2>/dev/null && echo yes))
PETSC_VERSION = $(shell pkg-config --modversion PETSc)
PETSC_CFLAGS = -Ibindings/petsc/include $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I PETSc))
PETSC_LIBS = $(shell pkg-config --libs PETSc)

# Open MPI on one machine, through shared memory and loopback alone, also as root (in a container)
# and with more ranks than idle cores. Other MPIs ignore these.
MPI_SETTINGS := OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 \
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader \
  OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_oob_tcp_if_include=127.0.0.0/8 \
  OMPI_MCA_mpi_yield_when_idle=1 OPENBLAS_NUM_THREADS=1
# $(call on_ranks,COUNT) starts a program; a deadlock then fails rather than hangs.
MPI_TIMEOUT ?= 600
on_ranks = $(MPI_SETTINGS) $(if $(call have,timeout),timeout -k 10 $(MPI_TIMEOUT)) $(MPIRUN) -n $(1)
