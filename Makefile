PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long lint clean

demo: $(VENV)/installed-examples
	@echo "1. Finding every minimum of Himmelblau's function."
	@$(BIN)/python examples/himmelblau.py
	@echo
	@echo "2. Tuning a LightGBM model under a pruner."
	@$(BIN)/python examples/tune_model.py demo.html

test: $(VENV)/installed-test
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not long"

test-long: $(VENV)/installed-test
	$(BIN)/python -m pytest -n auto --dist worksteal -m long

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

clean:
	rm -rf $(VENV) demo.html

$(BIN)/python:
	@echo "Creating a Python environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV)

# One marker per extra, so that the demo does not wait for the test dependencies.
$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	@echo "Installing optuna-roi[$*] into $(VENV). This can take a minute, and is done once."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -e ".[$*]"
	@touch $@
