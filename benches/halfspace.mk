.PHONY: bench-halfspace
bench:: bench-halfspace

bench-halfspace: $(BENCH_READY)
	$(BENCH_PYTHON) benches/halfspace.py
