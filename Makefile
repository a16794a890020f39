# Every target sets up what it needs in .venv, from a bare Python 3.11 to 3.14.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest lint bench

demo: .venv/has-core
	$(BIN)/gridbrace demo

test: .venv/has-test
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal

# The tests again, on the oldest versions that pyproject.toml allows. Those have wheels for Python 3.11.
# Old libraries warn of each other, so warnings are no errors here.
test-lowest: | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv venv --quiet --clear --python 3.11 .venv/lowest
	$(BIN)/uv pip compile --quiet --python .venv/lowest --resolution lowest-direct --only-binary :all: \
		--extra cluster pyproject.toml -o .venv/lowest/versions.txt
	$(BIN)/uv pip install --quiet --python .venv/lowest -c .venv/lowest/versions.txt -e '.[test]'
	.venv/lowest/bin/python -m pytest -o filterwarnings= $(TESTS)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# With FEEDERS=folder, the OpenDSS feeders under that folder are measured too.
bench: .venv/has-bench
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/plans.py $(if $(FEEDERS),--feeders $(FEEDERS))
	$(if $(FEEDERS),$(BIN)/python benchmarks/opendss_accuracy.py $(FEEDERS))
	$(if $(FEEDERS),$(BIN)/python benchmarks/opendss_year.py $(FEEDERS) --steps 480)

$(BIN)/pip:
	@$(PYTHON) .ci/check_python.py
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.$(if $(filter core,$*),,[$*])'
	touch $@
