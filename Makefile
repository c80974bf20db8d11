PYTHON ?= python3
VENV ?= .venv
LOWEST ?= .venv-lowest
MESA ?= 3.4.2
MESA_VENV ?= .venv-mesa

.PHONY: run test test-lowest test-mesa lint smoke

run: $(VENV)/.with-run
	$(VENV)/bin/foxabm run cues

test: $(VENV)/.with-test
	$(VENV)/bin/pytest -n auto

# The same tests, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: $(VENV)/.with-dev
	$(VENV)/bin/uv venv --quiet --clear --python $(VENV)/bin/python $(LOWEST)
	$(VENV)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e ".[test]"
	FOXABM_REQUIRE_BROWSER= $(LOWEST)/bin/pytest -n auto

# Only the tests of the Mesa classes, on one version of Mesa. From 3.4, PYTHON must be 3.12 or later.
test-mesa: $(VENV)/.with-dev
	$(VENV)/bin/uv venv --quiet --clear --python $(PYTHON) $(MESA_VENV)
	$(VENV)/bin/uv pip install --quiet --python $(MESA_VENV) -e ".[test]" "mesa==$(MESA)"
	$(MESA_VENV)/bin/pytest $(patsubst %,tests/population/test_%.py,mesa_usage model subclasses) \
		tests/release/test_released_foxes.py tests/release/test_released_fox_methods.py

lint: $(VENV)/.with-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

# Every script in analysis/, at tiny sizes. The benchmarks need Linux and Chromium.
smoke: $(VENV)/.with-dev $(VENV)/.with-bench
	$(VENV)/bin/python -m analysis.smoke

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "foxabm needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)

# `.with-EXTRA` records that the environment has that extra. `run` needs none.
$(VENV)/.with-%: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet -e ".$(if $(filter run,$*),,[$*])"
	touch $@
