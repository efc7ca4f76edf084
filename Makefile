# make              build/dipol and the libraries, after installing what is missing
# make demo         train on a real grid, then bound, solve and report
# make test         the unit tests, and those of each tests/*/ (or of SUITES)
# make lint         format, static checks and layering
# make conformance  every reference answer in ../shared/reference
# make gpu-test     the tests of devices on a GPU (or on DEVICE), then under compute-sanitizer
# make long-test    many more random programs and studies than `make test`
# make audit        N-1 on four large grids, by taking each branch out (options in ARGS)
# make compilers    build and test with GCC 14 and Clang, and the newest libraries (needs micromamba)
# make aarch64      build for 64-bit Arm, and test under qemu
# make bench        speed against the peers            (options in ARGS)
# make sweep        the same on all 66 typical PGLib cases; both go on where they stopped
# make bench-compare  two commits side by side        (ARGS="OLD NEW")
# make paper        the paper's table and figure       (options in ARGS)
# make install      into PREFIX, under DESTDIR

BUILD ?= build
PREFIX ?= /usr/local
DEVICE ?= cuda
PYTHON := .deps/venv/bin/python
CONFIGURE = cmake -S . -B $(BUILD) -G Ninja --log-level=WARNING \
	$(if $(DIPOL_HIGHS_ROOT),-DDIPOL_HIGHS_ROOT="$(DIPOL_HIGHS_ROOT)") $(CMAKE_FLAGS)
SUITES ?= $(sort $(dir $(wildcard tests/*/test_*.py)))
export DIPOL_BUILD := $(abspath $(BUILD))

.PHONY: all demo test unit-test gpu-test long-test lint conformance audit compilers aarch64 benchmarks bench bench-compare sweep paper install clean
.NOTPARALLEL:

all: $(BUILD)/build.ninja
	@cmake --build $(BUILD)

$(BUILD)/build.ninja: .deps/build.done
	$(CONFIGURE)

demo: all .deps/demo.done
	@scripts/demo

test: all unit-test
	@scripts/suites $(SUITES)

# Configures again, to find what the set-up has just installed.
unit-test: .deps/build.done .deps/test.done
	$(CONFIGURE)
	cmake --build $(BUILD) --target unit_tests
	cd $(BUILD) && ctest --output-on-failure --no-tests=error

lint: .deps/build.done .deps/test.done .deps/lint.done
	$(CONFIGURE)
	@scripts/lint

conformance: all .deps/test.done
	$(PYTHON) tests/conformance.py $(ARGS)

gpu-test: all .deps/test.done
	@DIPOL_DEVICE=$(DEVICE) scripts/gpu-test

long-test: all .deps/test.done
	DIPOL_EXACT_SEEDS=$${DIPOL_EXACT_SEEDS:-0:5000} $(PYTHON) -m pytest -q tests/exact
	DIPOL_SEEDS=$${DIPOL_SEEDS:-200} $(PYTHON) -m pytest -q tests/studies/test_random_studies.py
	DIPOL_SEEDS=$${DIPOL_SEEDS:-200} $(PYTHON) -m pytest -q tests/studies/test_horizon_judge.py \
		tests/studies/test_random_horizons.py tests/studies/test_plans.py
	DIPOL_SEEDS=$${DIPOL_SEEDS:-200} $(PYTHON) -m pytest -q tests/python/test_optimize_pypsa.py
	DIPOL_SEEDS=$${DIPOL_SEEDS:-30} $(PYTHON) -m pytest -q tests/python/test_pypsa_expansion.py
	DIPOL_HOURS=$${DIPOL_HOURS:-20} $(PYTHON) -m pytest -q tests/studies/test_change_tables.py

audit: all .deps/test.done
	$(PYTHON) tests/studies/large_grids.py $(ARGS)

compilers: .deps/build.done .deps/test.done
	@scripts/platforms gcc14 clang

aarch64: .deps/build.done .deps/test.done
	@scripts/platforms aarch64

benchmarks: all .deps/bench.done
	$(CONFIGURE) -DDIPOL_DAQP_ROOT="$(abspath .deps/daqp)"
	cmake --build $(BUILD) --target benchmarks

bench: benchmarks $(if $(findstring device,$(ARGS)),.deps/gpu.done)
	$(PYTHON) bench/run.py $(ARGS)

bench-compare: .deps/build.done .deps/test.done
	$(PYTHON) bench/compare.py $(ARGS)

sweep: benchmarks
	$(PYTHON) bench/run.py sweep --limit 200 --seconds 0.05 --repeats 3 $(ARGS)

paper: all .deps/paper.done
	$(PYTHON) bench/paper.py $(ARGS)

install: all
	DESTDIR="$(DESTDIR)" cmake --install $(BUILD) --prefix "$(abspath $(PREFIX))"

clean:
	rm -rf $(BUILD)

.deps/%.done: scripts/setup scripts/requirements/%.txt
	@scripts/setup $* && mkdir -p .deps && touch $@

.deps/bench.done: bench/setup bench/requirements.txt bench/requirements-hipo.txt
	@bench/setup && touch $@

.deps/paper.done: bench/requirements-paper.txt
	@scripts/setup $< && touch $@
