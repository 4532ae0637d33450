# Each target makes the virtual environment it needs. PYTHON must be 3.15 or later.
PYTHON ?= python3

.PHONY: demo test quick mutants test-wheel test-aarch64 test-windows lint bench docs reference

demo: .venv-demo/ready
	.venv-demo/bin/python -m fastgrowth.demo
	@echo
	@echo "To have the fastgrowth command in this shell, run: . .venv-demo/bin/activate"

test: .venv-test/ready
	.venv-test/bin/python -m pytest -q -n auto

# The statistics and the reader, without the tests that start processes or a browser. Quick once the kernels are cached.
quick: .venv-test/ready
	.venv-test/bin/python -m pytest -q -n auto -m "not slow" $(quick-tests)

# Plant small bugs in the statistical code, and count those that the tests catch. MUTANTS="--seed 2" draws others.
mutants: .venv-test/ready
	.venv-test/bin/python -m tools.mutants $(MUTANTS)

# A built wheel, outside the checkout, with bounds checking.
test-wheel:
	PYTHON=$(PYTHON) .ci/wheel

# The kernels on an emulated ARM CPU. It needs Debian's qemu-user.
test-aarch64:
	PYTHON=$(PYTHON) .ci/aarch64

# The wheel and its tests with Windows' Python, under Wine. The top of .ci/windows says what it needs.
test-windows:
	PYTHON=$(PYTHON) .ci/windows $(TESTS)

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/lint-imports --no-cache
	.venv-test/bin/mypy

# The manual as a site, in site/. A broken link or an outdated reference fails it.
docs: .venv-test/ready
	.venv-test/bin/python docs/write_reference.py --check
	.venv-test/bin/mkdocs build --strict

reference: .venv-test/ready
	.venv-test/bin/python docs/write_reference.py

# BENCH=--record makes the run the one that later runs are compared with.
bench: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks.jobs $(BENCH)
	.venv-bench/bin/python -m benchmarks.suite $(BENCH)

quick-tests = $(addprefix tests/,api cautions experiments figures fitting intervals populations reading smoothing statistics survey)
extras-test = [test,lint,dask,docs]
extras-bench = [bench]

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --no-compile --editable ".$(extras-$*)"
	touch $@
