# Every target makes the environment and builds what it needs. Only Python and a C++ compiler are assumed.

PYTHON ?= python3
VENV ?= .venv
WERROR ?= OFF

BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
BUILD := PATH="$(abspath $(BIN)):$$PATH" $(PIP) --no-build-isolation --no-deps
# The tests use every core, so each process keeps to one thread.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist worksteal
SOURCES := pyproject.toml CMakeLists.txt $(shell find cpp python cases -name __pycache__ -prune -o -print)

# One of pyproject.toml's lists of requirements, installed without building the package.
require = $(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')" \
	> $@.txt && $(PIP) -r $@.txt

.PHONY: demo install test manual lint format sanitize bench distcheck clean

demo: install
	$(BIN)/stabopf secure ne39 --damping 4% --fault 21:0.16:21-22 --out out/demo

install: $(VENV)/.installed

test: install $(VENV)/.extra-test $(VENV)/.extra-dask
	$(PYTEST) $(ARGS)

# Rewrites the outputs that the manual and its notebook show, and the README's picture.
manual: demo $(VENV)/.extra-test
	$(BIN)/python -c "import stabopf; stabopf.Result.load('out/demo').plot('eigenvalues', 'swings').savefig('docs/demo.png')"
	STABOPF_REFRESH_MANUAL=1 $(PYTEST) tests/test_manual.py

lint: $(VENV)/.tools $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	find cpp -name '*.[ch]pp' | xargs $(BIN)/clang-format --dry-run --Werror

format: $(VENV)/.extra-lint
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	find cpp -name '*.[ch]pp' | xargs $(BIN)/clang-format -i

# Python is not built with the sanitizers, so their runtime (and the C++ one, for exceptions) is preloaded.
sanitize: $(VENV)/.tools $(VENV)/.extra-test $(VENV)/.extra-dask
	$(BUILD) --upgrade --target build/sanitize/site -Cbuild-dir=build/sanitize/cmake \
		-Ccmake.define.STABOPF_SANITIZE=ON -Cinstall.strip=false .
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 \
		PYTHONPATH="$(abspath build/sanitize/site)" $(PYTEST) --capture=sys $(ARGS)

bench: install $(VENV)/.extra-bench
	$(BIN)/python benchmarks $(ARGS)

distcheck:
	PYTHON=$(PYTHON) CXX=$(CXX) .ci/distcheck $(ARGS)

clean:
	rm -rf $(VENV) build dist out/demo

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit('stabopf needs Python 3.11 or later: set PYTHON=' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	@echo "Installing the dependencies in $(VENV)"
	@$(call require,['build-system']['requires']) cmake ninja
	@$(call require,['project']['dependencies'])
	@touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/python
	@echo "Installing the $* extra in $(VENV)"
	@$(call require,['project']['optional-dependencies']['$*'])
	@touch $@

# The build folder is kept, so that only what changed is compiled again.
$(VENV)/.installed: $(VENV)/.tools $(SOURCES)
	@echo "Building stabopf; the first build takes a few minutes"
	@$(BUILD) -Cbuild-dir=build/release -Ccmake.define.STABOPF_WERROR=$(WERROR) .
	@touch $@
