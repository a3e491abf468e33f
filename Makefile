PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo install test lint proto

demo: install
	manypeaks run examples/demo/demo.toml

install: $(VENV)/installed-base

test: $(VENV)/installed-test
	OPENBLAS_NUM_THREADS=1 pytest -n auto --dist worksteal

lint: $(VENV)/installed-dev
	ruff check .
	ruff format --check .
	mypy
	lint-imports
	buf lint proto

proto: $(VENV)/installed-dev
	python -m grpc_tools.protoc -Imanypeaks_proto=proto/manypeaks/v1 --python_out=proto \
		--mypy_out=quiet:proto manypeaks_proto/manypeaks.proto --grpc_python_out=proto \
		--mypy_grpc_out=quiet:proto

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "manypeaks needs Python 3.11 or later: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -rf $(BIN); exit 1; }

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter base,$*),,[$*])'
	@touch $@
