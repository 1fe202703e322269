# `make bench` prints every measured figure of the docs; with TRS_REFRESH=1 it also rewrites the
# tables and plots there.

PYTHON ?= python3
# A Python with the packages of requirements.txt, and with trs_solver on the library of this build.
# A rule depends on $(BENCH_READY) and runs $(BENCH_PYTHON).
BENCH_VENV := $(BUILD)/bench-venv
BENCH_READY := $(BENCH_VENV)/installed $(LIBTRS)
BENCH_PYTHON := OPENBLAS_NUM_THREADS=1 PYTHONPATH=bindings/python TRS_LIBRARY=$(abspath $(LIBTRS)) \
  $(BENCH_VENV)/bin/python -B
BENCH_NATIVE := $(BUILD)/bench/native.so

$(BENCH_VENV)/installed: benches/requirements.txt
	$(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

# The drop-ins' headers rename GALAHAD's calls, so that they reach trs. Here they must reach GALAHAD.
BENCH_PLAIN_NAMES := $(foreach solver,gltr glrt lstr,$(foreach step,initialize import_control solve_problem \
  information terminate,-Dtrs_$(solver)_$(step)=$(solver)_$(step)))

$(BENCH_NATIVE): benches/native.c
	@mkdir -p $(@D)
	$(CC) $(TRS_CFLAGS) -Ibindings/gltr/include -Ibindings/gltr/relatives/include $(BENCH_PLAIN_NAMES) \
	  -O3 -march=native -fPIC -shared -Wl,-z,lazy $< -o $@

.PHONY: bench-gltr bench-floor bench-scaling bench-memory bench-bordered bench-parametric bench-petsc
bench:: bench-gltr bench-floor bench-scaling bench-memory bench-bordered bench-parametric bench-petsc

bench-gltr: $(BENCH_READY) $(BENCH_NATIVE)
	$(BENCH_PYTHON) benches/versus_gltr.py

bench-bordered bench-parametric: bench-%: $(BENCH_READY)
	$(BENCH_PYTHON) benches/$*.py

bench-scaling bench-memory: bench-%: $(BENCH_READY) $(BENCH_NATIVE)
	$(BENCH_PYTHON) benches/$*.py

bench-floor: $(BENCH_READY)
	$(CARGO) bench --bench solve
	$(BENCH_PYTHON) benches/floor.py
