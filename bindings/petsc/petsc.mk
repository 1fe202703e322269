# libtrs_petsc, the KSP type. It reads PETSc's private structs, so it serves only the PETSc that it was built with.

include examples-c/mpi/environment.mk

KSP := bindings/petsc
KSP_BUILD := $(BUILD)/petsc
KSP_SONAME := $(call soname_of,trs_petsc)
LIBKSP := $(KSP_BUILD)/libtrs_petsc.$(SHARED)
LIBKSP_STATIC := $(KSP_BUILD)/libtrs_petsc.a

KSP_HEADERS := $(wildcard $(KSP)/include/*.h)
KSP_OBJECTS := $(patsubst $(KSP)/src/%.c,$(KSP_BUILD)/%.o,$(wildcard $(KSP)/src/*.c))

# It looks for libtrs beside itself, so that -dll_append needs no library path.
ifeq ($(SHARED),dylib)
KSP_SHARED_FLAGS := -dynamiclib -install_name @rpath/$(KSP_SONAME) -Wl,-rpath,@loader_path
else
KSP_SHARED_FLAGS := -shared -Wl,-soname,$(KSP_SONAME) -Wl,--no-undefined '-Wl,-rpath,$$ORIGIN'
endif

# Changes when pkg-config finds another PETSc.
$(KSP_BUILD)/petsc.txt: FORCE
	@mkdir -p $(@D)
	@echo '$(MPICC) $(PETSC_VERSION) $(PETSC_CFLAGS) $(PETSC_LIBS)' > $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(KSP_BUILD)/%.o: $(KSP)/src/%.c $(KSP)/src/ksp.h $(KSP_HEADERS) include/trs.h $(KSP_BUILD)/petsc.txt
	$(MPICC) $(TRS_CFLAGS) $(PETSC_CFLAGS) $(CPPFLAGS) $(CFLAGS) -fPIC -c $< -o $@

$(LIBKSP): $(KSP_OBJECTS) | $(LIBTRS)
	$(MPICC) $(KSP_SHARED_FLAGS) $(LDFLAGS) $^ -L$(LIBDIR) -ltrs $(PETSC_LIBS) -lm -o $@

$(LIBKSP_STATIC): $(KSP_OBJECTS)
	$(archive)

.PHONY: install-petsc
ifneq ($(HAVE_PETSC),)
install-petsc: install $(LIBKSP) $(LIBKSP_STATIC)
	$(INSTALL_SETTINGS) PETSC_VERSION=$(PETSC_VERSION) SONAME=$(KSP_SONAME) \
	  $(KSP)/install.sh $(KSP_BUILD) "$(INSTALL_ROOT)"
else
install-petsc:
	@echo "install-petsc needs $(MPICC), and a PETSc that pkg-config finds: set MPICC and PKG_CONFIG_PATH" >&2; exit 1
endif
