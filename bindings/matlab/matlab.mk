# The mex function, built and tested under Octave.

MATLAB_BUILD := $(BUILD)/matlab
MATLAB_SOURCES := $(wildcard bindings/matlab/*.cpp bindings/matlab/*.hpp bindings/matlab/*.m)
MATLAB_OCTAVE := octave-cli --norc --no-history --quiet
MATLAB_PATH := --path $(MATLAB_BUILD) --path bindings/matlab/tests

.PHONY: test-matlab
test:: test-matlab

ifeq ($(and $(call have,mkoctfile),$(call have,octave-cli)),)
test-matlab:
	@$(call skip,the MATLAB tests,Octave with mkoctfile)
else
test-matlab: $(MATLAB_BUILD)/trs.mex
	$(MATLAB_OCTAVE) $(MATLAB_PATH) --eval run_trs_tests
	$(MATLAB_OCTAVE) $(MATLAB_PATH) bindings/matlab/trs_example.m
	$(MATLAB_OCTAVE) $(MATLAB_PATH) --interactive <bindings/matlab/tests/interrupts.txt 2>&1 | \
	  tee $(MATLAB_BUILD)/interrupts.log | grep -o 'Ctrl-C leaked nothing' || { cat $(MATLAB_BUILD)/interrupts.log; exit 1; }
endif

$(MATLAB_BUILD)/trs.mex: $(MATLAB_SOURCES) include/trs.h include/trs.hpp $(LIBTRS)
	CXXFLAGS='-O1 $(WARNINGS)' $(MATLAB_OCTAVE) --path bindings/matlab \
	  --eval "trs_build('include', '$(LIBDIR)', '$(@D)')"
