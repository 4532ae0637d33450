# Each target makes the virtual environment it needs. PYTHON must be 3.11 or later.
PYTHON ?= python3

.PHONY: demo test lint

demo: .venv-demo/ready
	.venv-demo/bin/python -m fastgrowth.demo

test: .venv-test/ready
	.venv-test/bin/python -m pytest -q -n auto

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

extras-test = [test,lint,dask]

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --editable ".$(extras-$*)"
	touch $@
