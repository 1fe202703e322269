# The mex functions trs and gltr_gateway, built and tested under Octave.

MATLAB := bindings/matlab
MATLAB_GLTR := bindings/gltr/matlab
MATLAB_BUILD := $(BUILD)/matlab
MATLAB_C := $(wildcard $(MATLAB)/private/*.c)
MATLAB_SOURCES := $(wildcard $(MATLAB)/*.m $(MATLAB)/private/*) include/trs.h
MATLAB_GLTR_C := $(MATLAB_GLTR)/private/gltr_gateway.c
MATLAB_GLTR_SOURCES := $(wildcard $(MATLAB_GLTR)/*.m $(MATLAB_GLTR)/private/*) $(MATLAB_SOURCES) $(LIBGLTR_STATIC)
MATLAB_MEX_FILES := $(MATLAB_BUILD)/trs.mex $(MATLAB_BUILD)/private/gltr_gateway.mex
MATLAB_INCLUDES := -Iinclude -I$(MATLAB)/private -Ibindings/gltr/include -Ibindings/gltr/src
MATLAB_OCTAVE := octave-cli --norc --no-history --quiet
MATLAB_TRIM_HEAP := $(BUILD)/matlab-tests/trim_heap.mex
MATLAB_TEST_PATH := --path $(MATLAB)/tests --path $(MATLAB)/tests/manopt --path bindings/gltr/tests \
	--path $(dir $(MATLAB_TRIM_HEAP))
MATLAB_MINGW := x86_64-w64-mingw32-gcc-posix

# The same sources, built as for MATLAB and run under a host that never unwinds their frames.
HARSH_BUILD := $(BUILD)/matlab-harsh
HARSH_WRAPPED := mexCallMATLAB mexCallMATLABWithTrap mexErrMsgIdAndTxt mexWarnMsgIdAndTxt mexMakeArrayPersistent \
	mxCreateDoubleMatrix mxCreateDoubleScalar mxCreateLogicalScalar mxCreateString mxCreateStructMatrix \
	mxCreateCellMatrix mxDuplicateArray mxDestroyArray mxCalloc mxMalloc malloc calloc posix_memalign free

.PHONY: test-matlab test-matlab-octave test-matlab-linux test-matlab-mingw
test:: test-matlab

ifeq ($(and $(call have,mkoctfile),$(call have,octave-cli)),)
test-matlab:
	@$(call skip,the MATLAB tests,Octave with mkoctfile)
else
test-matlab: test-matlab-octave test-matlab-mingw $(if $(filter so,$(SHARED)),test-matlab-linux)
endif

# $(call test_interrupts,FOLDER)
test_interrupts = $(MATLAB_OCTAVE) --path $(1) $(MATLAB_TEST_PATH) --interactive \
	<$(MATLAB)/tests/interrupts.txt 2>&1 | tee $(1)/interrupts.log | \
	grep -o 'Ctrl-C leaked nothing' || { cat $(1)/interrupts.log; exit 1; }

test-matlab-octave: $(MATLAB_MEX_FILES) $(MATLAB_TRIM_HEAP)
	$(MATLAB_OCTAVE) --path $(MATLAB_BUILD) $(MATLAB_TEST_PATH) --eval 'run_trs_tests; test_galahad_gltr'
	$(MATLAB_OCTAVE) --path $(MATLAB_BUILD) $(MATLAB)/trs_example.m
	$(MATLAB_OCTAVE) --path $(MATLAB_BUILD) $(MATLAB)/tests/exit_with_a_kept_solver.m
	$(call test_interrupts,$(MATLAB_BUILD))
	$(MATLAB_OCTAVE) --path $(MATLAB) --path $(MATLAB)/private --path $(MATLAB_GLTR) $(MATLAB_TEST_PATH) \
	  --eval 'run_trs_tests(build_tests)'

test-matlab-linux: $(MATLAB_MEX_FILES) $(MATLAB_TRIM_HEAP) $(HARSH_BUILD)/trs.mex $(HARSH_BUILD)/gltr_gateway.mex
	$(MATLAB)/tests/check_imports.sh $(MATLAB_MEX_FILES)
	cp $(MATLAB_BUILD)/*.m $(HARSH_BUILD)
	$(MATLAB_OCTAVE) --path $(HARSH_BUILD) $(MATLAB_TEST_PATH) \
	  --eval 'run_trs_tests(interface_tests, cleanup_tests, harsh_host_tests, {@test_galahad_gltr})'
	$(call test_interrupts,$(HARSH_BUILD))

test-matlab-mingw:
ifeq ($(call have,$(MATLAB_MINGW)),)
	@$(call skip,the mex sources for Windows,$(MATLAB_MINGW))
else
	$(MATLAB_MINGW) -std=gnu99 $(WARNINGS) -fsyntax-only -include $(MATLAB)/tests/harsh_host.h $(MATLAB_INCLUDES) \
	  $$(mkoctfile -p INCFLAGS | sed 's/-I/-isystem /g') $(MATLAB_C) $(MATLAB_GLTR_C)
endif

# $(call build_mex,FOLDER,FUNCTION)
build_mex = CFLAGS='-O2 $(WARNINGS)' $(MATLAB_OCTAVE) --path $(1) \
	--eval "$(2)('include', '$(LIBDIR)', '$(MATLAB_BUILD)')"

$(MATLAB_BUILD)/trs.mex: $(MATLAB_SOURCES) $(LIBTRS) $(NATIVE_LIBS)
	$(call build_mex,$(MATLAB),trs_build)

$(MATLAB_BUILD)/private/gltr_gateway.mex: $(MATLAB_GLTR_SOURCES) $(LIBTRS) $(NATIVE_LIBS)
	$(call build_mex,$(MATLAB_GLTR),galahad_gltr_build)

$(MATLAB_TRIM_HEAP): $(MATLAB)/tests/trim_heap.c
	@mkdir -p $(@D)
	CFLAGS='-O2 $(WARNINGS)' mkoctfile --mex $< -o $@

$(HARSH_BUILD)/host.o: $(MATLAB)/tests/harsh_host.cpp
	@mkdir -p $(@D)
	$(CXX) -std=c++17 -O1 -fPIC $(WARNINGS) $$(mkoctfile -p INCFLAGS | sed 's/-I/-isystem /g') -c $< -o $@

# $(call build_harsh_mex,INPUTS)
build_harsh_mex = CFLAGS='-O1 -include $(MATLAB)/tests/harsh_host.h $(WARNINGS)' mkoctfile --mex $(MATLAB_INCLUDES) \
	$(1) $(HARSH_BUILD)/host.o $(LIBDIR)/libtrs.a $(TRS_STATIC_LIBS) $(HARSH_WRAPPED:%=-Wl,--wrap=%) -o $@

$(HARSH_BUILD)/trs.mex: $(MATLAB_SOURCES) $(HARSH_BUILD)/host.o $(LIBTRS) $(NATIVE_LIBS)
	$(call build_harsh_mex,$(MATLAB_C))

$(HARSH_BUILD)/gltr_gateway.mex: $(MATLAB_GLTR_SOURCES) $(HARSH_BUILD)/host.o $(LIBTRS) $(NATIVE_LIBS)
	$(call build_harsh_mex,$(MATLAB_GLTR_C) $(LIBGLTR_STATIC))
