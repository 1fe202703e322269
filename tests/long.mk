# The seeded property tests at length. SEED picks the problems: more than three million small ones for
# test-long, 20,000 badly scaled ones with up to 5,000 unknowns for test-scaled, and 1,600,000 dense ones for
# test-small.

SEED ?= 1

.PHONY: test-long test-scaled test-small
test-long:
	TRS_SEED=$(SEED) TRS_CASES=70000 $(CARGO) test --test properties -- --nocapture
	TRS_SEED=$(SEED)000000 TRS_CASES=70000 $(CARGO) test --test linear small:: -- --nocapture --skip restarts

test-scaled:
	TRS_SEED=$(SEED) TRS_CASES=20000 TRS_LARGEST=5000 $(CARGO) test --release --test scaled -- --nocapture

test-small:
	TRS_SEED=$(SEED) TRS_CASES=200000 $(CARGO) test --test small_dense -- --nocapture
