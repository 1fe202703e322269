.PHONY: bench-python
bench:: bench-python

bench-python: $(BENCH_READY) $(BENCH_NATIVE)
	$(BENCH_PYTHON) benches/package.py
