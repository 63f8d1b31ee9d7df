PYTHON ?= python3
NEWEST_PYTHON ?= $(PYTHON)
TESTS ?= tests
DATA ?=
BIN := .venv/bin
PEERS := .venv-peers/bin
RUST_SOURCES := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)
# What make builds runs here, so it needs only the best instruction set that this machine has. The
# tests of the kernels take every one that it has.
CPU_FEATURES := $(shell rustc --print cfg -C target-cpu=native)
INSTRUCTION_SETS := $(if $(findstring "avx2",$(CPU_FEATURES)),avx2) \
	$(if $(findstring "avx512vl",$(CPU_FEATURES)),avx512)
SIMD ?= $(lastword $(INSTRUCTION_SETS))
features = --no-default-features $(1:%=--features=%)
# Naming the bindings gives the dependencies the same features as in the extension's build.
CARGO_TEST := cargo test --locked --release -p betacast-core -p betacast-bindings \
	$(call features,$(INSTRUCTION_SETS))
# Python compiles and keeps what it imports, which is a small part of what is installed.
PIP_INSTALL := $(BIN)/pip install -q --no-compile
unexport PYTHONDONTWRITEBYTECODE
DEPENDENCIES = $(shell $(PYTHON) -c 'import shlex, tomllib; \
	print(shlex.join(tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"]))')
DEPRECATIONS := DeprecationWarning PendingDeprecationWarning FutureWarning
pytest-in = OPENBLAS_NUM_THREADS=1 PYTHONPATH=$(abspath python) $(1)/bin/pytest -q -m "not slow" $(TESTS)

export PYO3_PYTHON := $(abspath $(BIN)/python)

.PHONY: demo tools test test-rust build-rust-tests test-python test-slow lint bench calibrate battery \
	test-versions test-oldest test-newest release-check lock docs wheel bench-skill \
	instruction-sets always

demo: .venv/built
	@echo "==> Forecasting monthly US unemployment, with no choice of model"
	$(BIN)/betacast forecast dataset:us_unemployment_monthly --horizon 12 --seed 1 --plot demo.png
	@echo "==> Fitting the beta process to the share of flights on time at O'Hare, in four parallel chains"
	$(BIN)/betacast fit dataset:ohare_on_time --model "BetaProcess(order=2)" --chains 4 --seed 1 \
		--plot demo-beta-process.png
	@echo "==> The pictures are demo.png and demo-beta-process.png"

test: test-rust test-python

test-rust:
	$(CARGO_TEST)

build-rust-tests:
	$(CARGO_TEST) --no-run

test-python: .venv/built .venv/tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

test-slow: .venv/built .venv/tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -m slow

test-versions: test-oldest test-newest

# Both load the extension that was built in place, which suits every Python from 3.11 on.
test-oldest: .venv/built $(BIN)/uv
	$(BIN)/uv venv -q --clear --python $(BIN)/python .venv-oldest
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --resolution lowest-direct --no-deps \
		--python .venv-oldest -o .venv-oldest/lowest.txt
	$(BIN)/uv pip install -q --python .venv-oldest -r .venv-oldest/lowest.txt --group test
	$(call pytest-in,.venv-oldest)

test-newest: .venv/built $(BIN)/uv
	$(BIN)/uv venv -q --clear --python $(NEWEST_PYTHON) .venv-newest
	$(BIN)/uv pip install -q --upgrade --python .venv-newest -r pyproject.toml --all-extras --group test
	$(call pytest-in,.venv-newest) $(DEPRECATIONS:%=-W error::%)

lint: .venv/built .venv/tools
	cargo fmt --all --check
	cargo clippy --locked --release --all-targets -- -D warnings
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest betacast._core

bench: .venv/built .venv/tools .venv-peers/installed
	$(BIN)/python benches/run.py $(DATA) --peers-python $(PEERS)/python

bench-skill: .venv/built .venv-skill/installed
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=$(abspath python) .venv-skill/bin/python \
		benches/forecast_skill.py --peers

calibrate: .venv/built .venv/tools
	$(BIN)/python benches/calibrate.py

battery: .venv/built
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benches/awkward_series.py

docs: .venv/built .venv/tools .venv-docs/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python tools/manual/examples.py $(PAGES)
	PATH="$(abspath .venv-docs/bin):$$PATH" mkdocs build
	@echo "==> The manual is site/index.html. To search it, run .venv-docs/bin/mkdocs serve"

# zig links against an old glibc, whichever one this system has.
wheel: .venv-wheel/installed
	@echo "==> Compiling a portable wheel. The first time takes a few minutes"
	rm -f dist/*manylinux*.whl
	PATH="$(abspath .venv-wheel/bin):$$PATH" PYO3_PYTHON=$(abspath .venv-wheel/bin/python) \
		maturin build --release --zig --compatibility manylinux2014 --out dist
	.venv-wheel/bin/auditwheel show dist/*-abi3-manylinux*.whl | tee .venv-wheel/audit.txt
	tr '\n' ' ' < .venv-wheel/audit.txt | grep -qE 'platform +tag: +"manylinux_2_(5|12|17)_'

release-check: .venv/built .venv/tools
	$(BIN)/python tests/release_check.py

tools: .venv/tools

instruction-sets:
	@echo $(INSTRUCTION_SETS)

lock: $(BIN)/uv
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --group dev --universal \
		--python-version 3.11 --no-header --no-annotate -o requirements.lock

.venv/installed: requirements.lock pyproject.toml
	@echo "==> Making a Python environment in .venv"
	$(PYTHON) -m venv .venv
	@echo "==> Installing the Python dependencies"
	$(PIP_INSTALL) -c requirements.lock maturin matplotlib $(DEPENDENCIES)
	touch $@

$(BIN)/uv: .venv/installed
	$(BIN)/pip install -q uv
	touch $@

# It changes, and so asks for a new build, if the clone moves to another kind of machine.
.venv/simd: .venv/installed always
	@echo $(SIMD) | cmp -s - $@ || echo $(SIMD) > $@

.venv/built: .venv/installed .venv/simd $(RUST_SOURCES)
	@echo "==> Compiling the samplers. The first time takes about three minutes, half of it on betacast-core"
	PATH="$(abspath $(BIN)):$$PATH" MATURIN_PEP517_ARGS="$(call features,$(SIMD))" \
		$(BIN)/pip install -v --no-deps --no-build-isolation -e .
	touch $@

.venv/tools: .venv/installed
	@echo "==> Installing the tools for tests and lints"
	$(PIP_INSTALL) -r requirements.lock
	touch $@

.venv-peers/installed:
	$(PYTHON) -m venv .venv-peers
	$(PEERS)/pip install -q numpyro pymc nutpie
	touch $@

# Each of these holds the dependency group of its name.
.venv-docs/installed .venv-wheel/installed: .venv-%/installed: pyproject.toml
	@echo "==> Installing the tools for make $*"
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -q --upgrade "pip>=25.1"
	$(@D)/bin/pip install -q --group $*
	touch $@

.venv-skill/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q statsforecast $(DEPENDENCIES)
	touch $@
