# Each code sample in the README and the docs is a whole program, and must build and run. Those in Python need the
# installed wheel, so test-python runs them.

SAMPLES := $(BUILD)/samples
SAMPLE_PAGES := $(wildcard README.md docs/*.md)
SAMPLE_C_FLAGS := $(WARNINGS) -Iinclude -Ibindings/gltr/include
SAMPLE_MODULES := bindings/fortran/trs.f90 bindings/gltr/fortran/galahad_gltr.f90
SAMPLE_LIBS = $(GLTR_LIBS) $(TRS_LIBS)

# $(call each_sample,EXTENSION,BUILD,RUN) runs two commands on each $$sample; a failure shows the output.
each_sample = for sample in $(SAMPLES)/*.$(1); do \
	  [ -e "$$sample" ] || continue; \
	  { $(2) && cd $(SAMPLES) && $(3); } > $(abspath $(SAMPLES))/$(1).log 2>&1 || \
	    { cat $(abspath $(SAMPLES))/$(1).log; echo "sample $$sample failed"; exit 1; }; \
	  cd $(CURDIR); echo "sample $${sample\#\#*/} ... ok"; \
	done

SAMPLE_TESTS := $(addprefix test-samples-,c cpp fortran matlab rust)
.PHONY: extract-samples test-samples $(SAMPLE_TESTS)

test:: test-samples
test-samples: $(SAMPLE_TESTS)
$(SAMPLE_TESTS): extract-samples library

extract-samples:
	@rm -rf $(SAMPLES) && mkdir -p $(SAMPLES)
	@awk -v folder=$(SAMPLES) -f tests/samples/extract.awk $(SAMPLE_PAGES)

test-samples-c:
	@$(call each_sample,c,$(CC) -std=c99 $(SAMPLE_C_FLAGS) $$sample $(SAMPLE_LIBS) -o $(SAMPLES)/c,./c)

test-samples-rust:
	@$(call each_sample,rs,rustc --edition 2024 -D warnings --extern trs=$(LIBDIR)/libtrs.rlib -L $(LIBDIR)/deps $$sample -o $(SAMPLES)/rust,./rust)

test-samples-cpp:
ifeq ($(call have,$(CXX)),)
	@$(call skip,the C++ samples,$(CXX))
else
	@$(call each_sample,cpp,$(CXX) -std=c++17 $(SAMPLE_C_FLAGS) $$sample $(SAMPLE_LIBS) -o $(SAMPLES)/cpp,./cpp)
endif

test-samples-fortran:
ifeq ($(call have,$(FC)),)
	@$(call skip,the Fortran samples,$(FC))
else
	@cd $(SAMPLES) && $(FC) -c $(abspath $(SAMPLE_MODULES))
	@$(call each_sample,f90,$(FC) -std=f2008 -Wall -Werror -J$(SAMPLES) $$sample $(SAMPLES)/*.o $(SAMPLE_LIBS) -o $(SAMPLES)/fortran,./fortran)
endif

ifeq ($(and $(call have,mkoctfile),$(call have,octave-cli)),)
test-samples-matlab:
	@$(call skip,the MATLAB samples,Octave with mkoctfile)
else
test-samples-matlab: $(MATLAB_BUILD)/trs.mex
	@$(call each_sample,m,:,$(MATLAB_OCTAVE) --path $(abspath $(MATLAB_BUILD)) "$$(basename $$sample)")
endif
