# libtrs_dgqt, the replacement for MINPACK-2's dgqt. The shared library holds its own copy of the solver, so it loads by
# its path alone; the static one needs libtrs.a.

DGQT := bindings/dgqt
DGQT_BUILD := $(BUILD)/dgqt
LIBDGQT := $(DGQT_BUILD)/$(call shared_library,trs_dgqt)
LIBDGQT_STATIC := $(DGQT_BUILD)/libtrs_dgqt.a
DGQT_LIBS := $(call link_from,$(DGQT_BUILD)) -ltrs_dgqt -lm

library: $(LIBDGQT) $(LIBDGQT_STATIC)

$(DGQT_BUILD)/dgqt.o: $(DGQT)/src/dgqt.c include/trs.h
	@mkdir -p $(@D)
	$(CC) $(TRS_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(if $(SONAME),-fPIC) -c $< -o $@

$(DGQT_BUILD)/trs_dgqt.names: $(DGQT)/src/exports.txt
	@mkdir -p $(@D)
	LC_ALL=C sort $< > $@

$(LIBDGQT): $(DGQT_BUILD)/dgqt.o $(DGQT_BUILD)/trs_dgqt.$(EXPORTS_FORM) $(LIBTRS) $(NATIVE_LIBS)
	$(CC) $(call link_shared,trs_dgqt) $(LDFLAGS) $< $(LIBDIR)/libtrs.a $(TRS_STATIC_LIBS) -o $@
	@$(if $(SONAME),ln -sf $(@F) $(@D)/$(call soname_of,trs_dgqt))

$(LIBDGQT_STATIC): $(DGQT_BUILD)/dgqt.o
	rm -f $@ && $(AR) rcs $@ $^
