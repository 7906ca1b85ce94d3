PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := .venv-peers/bin

.PHONY: demo test lint interop

demo: $(VENV)/.core
	$(BIN)/shoal demo --out demo --overwrite

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --dist loadfile --ignore tests/interop

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev]"
	touch $@

# Peers get an environment of their own: they bring the GUI build of OpenCV and 7 GB of PyTorch.
interop: .venv-peers/.ready
	$(PEERS)/pytest -q -rs tests/interop

.venv-peers/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-peers
	$(PEERS)/pip install -q -e . pytest hypothesis torch==2.14.1 torchvision==0.29.1 \
		trackeval motmetrics pycocotools trackers mitsuba movement ultralytics
	touch $@
