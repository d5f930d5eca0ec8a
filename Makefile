PYTHON ?= python3
BIN := .venv/bin
PINS = $$(bash .ci/pins $(BIN)/python)
PYTEST = $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: site serve test test-slow check evaluate benchmarks options languages library clean

site: .venv/installed
	$(BIN)/sitegen build $(ARGS)

serve: .venv/installed
	$(BIN)/sitegen serve $(ARGS)

test: .venv/installed-test
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/installed-test
	$(PYTEST) -m slow $(ARGS)

check: .venv/installed-check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/actionlint

evaluate: .venv/installed
	$(BIN)/sitegen evaluate $(ARGS)

benchmarks: .venv/installed-benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

options: .venv/installed
	$(BIN)/python tools/declarations.py

languages: .venv/installed
	for file in $(filter-out %/en.po,$(wildcard sitegen/languages/*.po)); do $(BIN)/sitegen language $$(basename $$file .po) --folder sitegen; done

library: .venv/installed-library
	$(BIN)/python -m tools.library $(ARGS)

clean:
	rm -rf .venv site dist .sitegen-cache

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PINS) --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet $(PINS) --editable ".[$*]"
	touch $@
