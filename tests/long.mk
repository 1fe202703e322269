# The seeded property tests at length, on more than a million small problems. SEED picks which.

SEED ?= 1

.PHONY: test-long
test-long:
	TRS_SEED=$(SEED) TRS_CASES=70000 $(CARGO) test --test properties -- --nocapture
	TRS_SEED=$(SEED)000000 TRS_CASES=70000 $(CARGO) test --test linear small:: -- --nocapture --skip restarts
