.PHONY: bench-stored
bench:: bench-stored

bench-stored: $(BENCH_READY)
	$(BENCH_PYTHON) benches/stored.py
