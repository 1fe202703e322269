# libtrs_dgqt, the replacement for MINPACK-2's dgqt. The shared library holds its own copy of the solver, so it loads by
# its path alone; the static one needs libtrs.a.

DGQT := bindings/dgqt
DGQT_BUILD := $(BUILD)/dgqt
LIBDGQT := $(DGQT_BUILD)/$(call shared_library,trs_dgqt)
LIBDGQT_STATIC := $(DGQT_BUILD)/libtrs_dgqt.a
DGQT_LIBS := $(call link_from,$(DGQT_BUILD)) -ltrs_dgqt -lm

library: $(LIBDGQT) $(LIBDGQT_STATIC)

$(DGQT_BUILD)/dgqt.o: $(DGQT)/src/dgqt.c include/trs.h
	$(call compile_object,$(TRS_CFLAGS))

$(DGQT_BUILD)/trs_dgqt.names: $(DGQT)/src/exports.txt
	$(sort_names)

$(LIBDGQT): $(DGQT_BUILD)/dgqt.o $(DGQT_BUILD)/trs_dgqt.$(EXPORTS_FORM) $(LIBTRS) $(NATIVE_LIBS)
	$(call link_with_solver,trs_dgqt)

$(LIBDGQT_STATIC): $(DGQT_BUILD)/dgqt.o
	$(archive)
