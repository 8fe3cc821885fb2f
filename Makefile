PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: test demo lint web kaitai sanitize portability fuzz clean

# The tests start hundreds of interpreters. Each starts sooner with cached bytecode and without a pool of BLAS threads.
test: $(READY)
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto --dist worksteal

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
	$(BIN)/python -m pip install --quiet "setuptools>=77"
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

$(READY): pyproject.toml setup.py $(wildcard hdrcodec/core/kernels/*.[ch])
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

clean:
	rm -rf .venv build demo web/dist web/node_modules *.egg-info hdrcodec/core/kernels/*.so
