include examples-c/mpi/environment.mk

.PHONY: bench-small
bench:: bench-small

ifneq ($(HAVE_PETSC),)
bench-small: $(BUILD)/bench/versus_gqt
	OPENBLAS_NUM_THREADS=1 $< > $<.table
	$(PYTHON) -B benches/page.py small-dense.md gqt < $<.table
else
bench-small:
	@$(call skip,the benchmark of small dense problems,PETSc)
endif

# The drop-in's files are spelt out, because dgqt.mk is read after this file.
$(BUILD)/bench/versus_gqt: benches/versus_gqt.c include/trs.h $(LIBTRS) bindings/dgqt/include/trs_dgqt.h \
  $(BUILD)/dgqt/$(call shared_library,trs_dgqt)
	@mkdir -p $(@D)
	$(CC) $(TRS_CFLAGS) -I$(DGQT)/include $(CFLAGS) $< -o $@ $(LDFLAGS) $(TRS_LIBS) $(DGQT_LIBS) $(PETSC_LIBS)
