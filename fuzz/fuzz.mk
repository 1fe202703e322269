# Not part of `make test`. It needs cargo-fuzz and clang; see README.md in this folder.

FUZZ_TARGETS ?= calls dense sparse specification
FUZZ_SECONDS ?= 600

.PHONY: fuzz
fuzz:
	for target in $(FUZZ_TARGETS); do \
	  mkdir -p fuzz/corpus/$$target && \
	  $(CARGO) fuzz run --sanitizer none --codegen-units 16 $$target fuzz/corpus/$$target $$(ls -d fuzz/seeds/$$target 2>/dev/null) \
	    -- -max_total_time=$(FUZZ_SECONDS) -timeout=30 -max_len=2048 || exit; \
	done
