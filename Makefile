PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long lint clean

demo: $(VENV)/installed-examples
	@echo "1 of 3. Every solution of a fit: a drug's level in the blood."
	@$(BIN)/python examples/two_explanations.py demo.png
	@echo
	@echo "2 of 3. A scikit-learn search with one name changed, beside its rivals."
	@$(BIN)/python examples/search_pipeline.py
	@echo
	@echo "3 of 3. An Optuna study: LightGBM under a pruner."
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
	rm -rf $(VENV) demo.html demo.png

$(BIN)/python:
	@echo "Creating a Python environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV)

# One marker per extra, so that the demo does not wait for the test dependencies.
$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	@echo "Installing optuna-roi[$*] into $(VENV). This can take a minute, and is done once."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -e ".[$*]"
	@touch $@
