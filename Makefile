PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := .venv-peers/bin

# Tests start many processes, and without bytecode each compiles pandas and SciPy again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-quick lint interop

demo: $(VENV)/.core
	$(BIN)/shoal demo --out demo --overwrite

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --dist loadfile --ignore tests/interop -m "not slow"

# The manual's commands, training, and other tests of many seconds each.
test-slow: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --dist loadfile --ignore tests/interop -m slow

# Touches every dependency but PyTorch, and fails where our code calls something deprecated.
QUICK := tests/test_public_surface.py tests/test_released_formats.py tests/test_wheel.py \
	tests/synth/test_demo.py tests/synth/test_viewer.py tests/synth/scene \
	tests/synth/bodies/test_imported.py tests/synth/datasets/test_execution.py \
	tests/synth/datasets/test_resumable.py tests/tracking/test_kernels.py \
	tests/tracking/test_pipeline.py tests/tracking/formats tests/tracking/metrics \
	tests/tracking/reports tests/tracking/calibration/test_intrinsics.py \
	tests/tracking/detection/learned/test_yolo.py
test-quick: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --dist loadfile --fail-on-deprecation $(QUICK)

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
		trackeval motmetrics pycocotools trackers mitsuba movement ultralytics transformers sleap-io
	touch $@
