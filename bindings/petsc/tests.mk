# The tests of the KSP type, and its count of products beside KSPGLTR's.

KSP_TEST_COMMON := $(addprefix $(KSP_BUILD)/tests/,check.o functions.o)
KSP_TEST_OBJECTS := $(addprefix $(KSP_BUILD)/tests/,main.o subproblem.o solutions.o settings.o failures.o outer.o)
KSP_TEST_CFLAGS := -g
MPIFORT ?= mpif90

$(KSP_BUILD)/tests/%.o: $(KSP)/tests/%.c $(wildcard $(KSP)/tests/*.h) $(KSP_HEADERS) include/trs.h \
  $(KSP_BUILD)/petsc.txt
	@mkdir -p $(@D)
	$(MPICC) $(TRS_CFLAGS) $(PETSC_CFLAGS) $(KSP_TEST_CFLAGS) -c $< -o $@

$(KSP_BUILD)/tests/main: $(KSP_TEST_OBJECTS)
$(KSP_BUILD)/tests/counts: $(KSP_BUILD)/tests/counts.o
$(KSP_BUILD)/tests/main $(KSP_BUILD)/tests/counts: $(KSP_TEST_COMMON) $(LIBKSP_STATIC) | $(LIBTRS)
	$(MPICC) $(filter %.o,$^) $(LIBKSP_STATIC) -o $@ $(LDFLAGS) $(TRS_LIBS) $(PETSC_LIBS)

$(KSP_BUILD)/tests/unaware: $(KSP_BUILD)/tests/unaware.o $(KSP_TEST_COMMON)
	$(MPICC) $^ -o $@ $(LDFLAGS) $(PETSC_LIBS) -lm

# The functions' derivatives take most of the tests' time.
$(KSP_BUILD)/tests/functions.o: KSP_TEST_CFLAGS += -O2

.PHONY: test-ksp test-ksp-installed bench-ksp
test:: test-ksp test-ksp-installed
bench:: bench-ksp

ifneq ($(and $(HAVE_MPI),$(HAVE_PETSC)),)
test-ksp: $(KSP_BUILD)/tests/main $(KSP_BUILD)/tests/counts
	@$(call on_ranks,1) $<
	@$(call on_ranks,2) $<
	@$(call on_ranks,1) $(KSP_BUILD)/tests/counts
	@$(call on_ranks,2) $(KSP_BUILD)/tests/counts

test-ksp-installed: $(KSP_BUILD)/tests/unaware library $(LIBKSP) $(LIBKSP_STATIC)
	@REQUIRE_ALL=$(REQUIRE_ALL) MAKE='$(MAKE_COMMAND)' MPICC='$(MPICC)' MPIFORT='$(MPIFORT)' \
	  ON_TWO_RANKS='env $(call on_ranks,2)' $(KSP)/tests/installed.sh $<

bench-ksp: $(KSP_BUILD)/tests/counts $(BENCH_READY)
	for table in functions preconditioners; do \
	  $(call on_ranks,2) $< -table $$table > $<.table && \
	    $(BENCH_PYTHON) benches/page.py petsc.md $$table < $<.table || exit 1; \
	done
else
test-ksp test-ksp-installed bench-ksp:
	@$(call skip,the KSP type,PETSc)
endif
