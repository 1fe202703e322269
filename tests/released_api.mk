# The Rust interface against the released one, which tests/released_api.rs spells out.
# The cargo test of make test runs it too.

.PHONY: test-api
test-api:
	$(CARGO) test --test released_api
