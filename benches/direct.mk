# CUTEST names a folder of CUTEst subproblems, in the form that docs/direct.md describes.

.PHONY: bench-direct
bench:: bench-direct

bench-direct: $(BENCH_READY) $(BENCH_NATIVE)
	$(BENCH_PYTHON) benches/direct.py $(CUTEST)
