.PHONY: bench-least-squares
bench:: bench-least-squares

bench-least-squares: $(BENCH_READY) $(BENCH_NATIVE)
	$(BENCH_PYTHON) benches/least_squares.py
