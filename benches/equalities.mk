.PHONY: bench-equalities
bench:: bench-equalities

bench-equalities: $(BENCH_READY)
	$(BENCH_PYTHON) benches/equalities.py
