# The Python package: `make wheel`, and the tests of an installed copy.

PYTHON ?= python3
WHEEL_FOLDER := $(BUILD)/wheel
WHEEL_VENV := $(BUILD)/wheel-venv
# What test-python does after it has installed the wheel and solved with it. Name fewer to save time.
WHEEL_CHECKS ?= suite samples git

# Debian's Python has neither pip nor ensurepip until python3-venv is installed, and then pip only in a venv.
have_venv = $(shell $(PYTHON) -c 'import ensurepip, venv; print("yes")' 2>/dev/null)
build_wheel = rm -rf $(WHEEL_FOLDER) && $(PYTHON) -m venv $(WHEEL_VENV) && CARGO='$(CARGO)' \
	$(WHEEL_VENV)/bin/python -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir $(WHEEL_FOLDER) .
test_wheel = PYTHON='$(PYTHON)' CARGO='$(CARGO)' CARGO_TARGET_DIR='$(abspath $(CARGO_TARGET_DIR))' \
	bindings/python/tests/installed.sh $(abspath $(WHEEL_FOLDER))/*.whl $(abspath $(SAMPLES)) $(WHEEL_CHECKS)

.PHONY: wheel test-python

wheel: $(LIBTRS)
	$(build_wheel)
	@echo wrote $(WHEEL_FOLDER)/*.whl

test:: test-python

test-python: $(LIBTRS) extract-samples
	$(if $(have_venv),$(build_wheel) && $(test_wheel),@$(call skip,the Python tests,Python with venv))
