PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: test demo lint clean

test: $(READY)
	$(BIN)/python -m pytest -q

demo: $(READY)
	$(BIN)/python examples/demo.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(READY): pyproject.toml setup.py $(wildcard hdrcodec/_kernels/*.[ch])
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

clean:
	rm -rf .venv build demo *.egg-info hdrcodec/_kernels/*.so
