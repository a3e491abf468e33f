PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
RELEASED := proto/released.binpb
# Stubs need a gRPC and a protobuf as new as their generator, so it is old, and is kept apart.
PROTOC := $(BIN)/python -m uv run --quiet --isolated --no-project --with grpcio-tools==1.76.0 \
	--with mypy-protobuf==5.1.0 python -m grpc_tools.protoc
export PATH := $(if $(filter /%,$(BIN)),,$(CURDIR)/)$(BIN):$(PATH)

.PHONY: demo install test lint docs proto python-stubs floors wine

demo: install
	$(BIN)/manypeaks run examples/demo/demo.toml

install: $(VENV)/installed-base

# The tests start Python many hundred times, and some machines tell it not to keep its bytecode.
test: $(VENV)/installed-test
	@$(BIN)/python -m compileall -q algorithms benchmarks client proto server
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	$(BIN)/buf breaking proto --against $(RELEASED)

docs: $(VENV)/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "The manual is at build/site/index.html."

floors: $(VENV)/installed-dev
	bash .ci/floors

wine: $(VENV)/installed-dev
	bash .ci/wine

proto: python-stubs
	$(MAKE) -C client stubs

# What the protocol once had, it keeps: the record of it moves on only past a check.
python-stubs: $(VENV)/installed-dev
	$(BIN)/buf breaking proto --against $(RELEASED)
	$(BIN)/buf build proto --exclude-source-info --output $(RELEASED)
	$(PROTOC) -Imanypeaks_proto=proto/manypeaks/v1 --python_out=proto \
		--mypy_out=quiet:proto manypeaks_proto/manypeaks.proto --grpc_python_out=proto \
		--mypy_grpc_out=quiet:proto

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "manypeaks needs Python 3.11 or later: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -rf $(BIN); exit 1; }

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV); the first time, this takes a minute or two."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--editable '.$(if $(filter base,$*),,[$*])'
	@touch $@ $(if $(filter dev,$*),$(VENV)/installed-test $(VENV)/installed-docs)
