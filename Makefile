PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready
# Exact versions, so that a library's new release cannot break the tests. The package's own bounds stay loose.
LOCK := tests/requirements.lock
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(addprefix --constraint ,$(LOCK))

.PHONY: test test-newest lock demo lint web kaitai sanitize portability fuzz clean

# The tests start hundreds of interpreters. Each starts sooner with cached bytecode and without a pool of BLAS threads.
test: $(READY)
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto --dist worksteal

# Starts from an empty environment each time, or it would keep the versions that were newest last time.
test-newest:
	rm -rf .venv-newest
	$(MAKE) test VENV=.venv-newest LOCK=

# uv has an environment of its own, because a stale lock file may keep the usual one from being built.
lock:
	$(PYTHON) -m venv build/uv
	build/uv/bin/python -m pip install --quiet --disable-pip-version-check --upgrade uv
	build/uv/bin/uv pip compile --quiet --upgrade --universal --python-version 3.11 --extra dev \
		--no-annotate --custom-compile-command "make lock" --output-file $(LOCK) pyproject.toml

demo: $(READY)
	$(BIN)/python examples/demo.py

lint: $(READY) web
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npm run --silent --prefix web lint

# Without this, the tests of the browser reader are skipped.
web: web/node_modules/.package-lock.json
	npm run --silent --prefix web build

web/node_modules/.package-lock.json: web/package-lock.json
	npm ci --silent --ignore-scripts --prefix web

# Without this compiler, the test of formats/hdrcodec_header.ksy is skipped.
kaitai:
	npm install --silent --no-save --prefix build/kaitai kaitai-struct-compiler@0.11.0

# Runs the tests on kernels built with ASan and UBSan, then restores the ordinary build. Needs GCC on Linux.
sanitize: $(READY)
	CFLAGS="-g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all" \
		$(BIN)/python setup.py --quiet build_ext --inplace --force
	LD_PRELOAD="$$(cc -print-file-name=libasan.so) $$(cc -print-file-name=libstdc++.so)" ASAN_OPTIONS=detect_leaks=0 \
		$(BIN)/python -m pytest -q -m "not subprocess"; \
	status=$$?; $(BIN)/python setup.py --quiet build_ext --inplace --force; exit $$status

# Needs an x86-64 Debian with clang, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross, qemu-user and wine.
portability: $(READY)
	$(BIN)/python -m pip install --quiet ziglang
	$(BIN)/python tests/portability

# Ten minutes for each parser. `make fuzz PARSERS=radiance` runs one.
fuzz: $(READY)
	$(BIN)/python -m pip install --quiet atheris
	for parser in $(or $(PARSERS),$$($(BIN)/python tests/fuzz.py)); do \
		$(BIN)/python tests/fuzz.py $$parser -max_total_time=600 || exit 1; done

# An isolated build would take the newest setuptools, whatever the lock file says.
$(READY): pyproject.toml setup.py $(LOCK) $(wildcard hdrcodec/core/kernels/*.[ch])
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --upgrade setuptools
	$(INSTALL) --no-build-isolation --editable ".[dev]"
	touch $@

clean:
	rm -rf .venv .venv-newest build demo web/dist web/node_modules *.egg-info hdrcodec/core/kernels/*.so
