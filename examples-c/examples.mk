# Every C file in this folder is a program that checks its own answer.

EXAMPLES := $(patsubst examples-c/%.c,%,$(wildcard examples-c/*.c))

$(BUILD)/examples/%: examples-c/%.c include/trs.h $(LIBTRS)
	@mkdir -p $(@D)
	$(CC) $(TRS_CFLAGS) $(CFLAGS) $< -o $@ $(LDFLAGS) $(TRS_LIBS)

.PHONY: demo test-examples
demo: $(BUILD)/examples/newton_minimizer
	$<

test:: test-examples
test-examples: $(EXAMPLES:%=$(BUILD)/examples/%)
	@cd $(BUILD) && for example in $(EXAMPLES); do \
	  examples/$$example > examples/$$example.log 2>&1 || { cat examples/$$example.log; echo "example $$example failed"; exit 1; }; \
	  echo "example $$example ... ok"; \
	done
