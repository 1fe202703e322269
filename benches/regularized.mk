# CUTEST names a folder of CUTEst subproblems, in the form that docs/direct.md describes.

.PHONY: bench-regularized
bench:: bench-regularized

bench-regularized: $(BENCH_READY) $(BENCH_NATIVE)
	$(BENCH_PYTHON) benches/regularized.py $(CUTEST)
