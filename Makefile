# make              build/dipol and the libraries, after installing what is missing
# make demo         train on a real grid, then bound, solve and report
# make test         the unit and command tests
# make lint         format, static checks and layering
# make conformance  every reference answer in ../shared/reference
# make bench        speed against the peers            (options in ARGS)
# make paper        the paper's table and figure       (options in ARGS)
# make install      into PREFIX, under DESTDIR

BUILD ?= build
PREFIX ?= /usr/local
PYTHON := .deps/venv/bin/python
CONFIGURE = cmake -S . -B $(BUILD) -G Ninja --log-level=WARNING \
	$(if $(DIPOL_HIGHS_ROOT),-DDIPOL_HIGHS_ROOT="$(DIPOL_HIGHS_ROOT)") $(CMAKE_FLAGS)
export DIPOL_BUILD := $(abspath $(BUILD))

.PHONY: all demo test unit-test lint conformance bench paper install clean
.NOTPARALLEL:

all: $(BUILD)/build.ninja
	@cmake --build $(BUILD)

$(BUILD)/build.ninja: .deps/build.done
	$(CONFIGURE)

demo: all .deps/demo.done
	@scripts/demo

test: all unit-test
	$(PYTHON) -m pytest -q -rs tests/cli
	$(if $(wildcard tests/python),$(PYTHON) -m pytest -q -rs tests/python)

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

bench: all .deps/bench.done
	$(CONFIGURE)
	cmake --build $(BUILD) --target benchmarks
	$(PYTHON) bench/run.py $(ARGS)

paper: all .deps/paper.done
	$(PYTHON) bench/paper.py $(ARGS)

install: all
	DESTDIR="$(DESTDIR)" cmake --install $(BUILD) --prefix "$(abspath $(PREFIX))"

clean:
	rm -rf $(BUILD)

.deps/%.done: scripts/setup scripts/requirements/%.txt
	@scripts/setup $* && mkdir -p .deps && touch $@

.deps/bench.done: bench/requirements.txt
.deps/paper.done: bench/requirements-paper.txt
.deps/bench.done .deps/paper.done:
	@scripts/setup $< && touch $@
