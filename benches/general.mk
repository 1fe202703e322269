.PHONY: bench-general
bench:: bench-general
bench-general: $(BENCH_READY)
	$(BENCH_PYTHON) benches/general.py
	$(BENCH_PYTHON) benches/general.py --stiff --sizes 10000
	$(BENCH_PYTHON) benches/general_planted.py
