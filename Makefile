PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test mutate crash lint lock bench reference docs

setup: .venv/installed

.venv/installed: requirements.lock pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet "$$(grep '^uv==' requirements.lock)"
	$(BIN)/uv pip install --quiet --python $(BIN)/python --requirements requirements.lock --editable .
	touch $@

demo: setup
	$(BIN)/surplus demo demo

# Each worker has one core, and the commands that the tests start should not compile the source again.
test: setup
	OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -q --numprocesses 2 --dist loadgroup --no-loadscope-reorder

# Outside CI and the lock file. `make mutate SAMPLE=0` tries every mutant.
mutate: setup
	$(BIN)/uv pip install --quiet --python $(BIN)/python cosmic-ray==8.9.0 coverage==7.18.0
	$(BIN)/python tests/support/mutants.py --sample $(or $(SAMPLE),600) --seed $(or $(SEED),2025)

crash: setup
	$(BIN)/python tests/support/crashes.py --kills $(or $(KILLS),1000) --seed $(or $(SEED),2025)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: setup
	$(BIN)/python docs/tools/reference.py

docs: setup
	$(BIN)/mkdocs build --strict --quiet
	@echo "Open site/index.html"

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-annotate --no-header \
		--output-file requirements.lock pyproject.toml

bench: bench-close

bench-%: setup
	$(BIN)/python benchmarks/$*.py

bench-scale bench-cluster: bench-%: setup
	$(BIN)/python benchmarks/$*.py $(POLICIES)
