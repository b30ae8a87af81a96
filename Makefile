PYTHON := .venv/bin/python
OUT ?= build/demo
export QT_QPA_PLATFORM ?= offscreen

.PHONY: setup test lint demo zip benchmark

setup:
	@bash scripts/setup.sh

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	cd .venv/link && MYPYPATH=../stubs ../bin/python -m mypy --config-file ../../pyproject.toml -p geoaccuracy

test: lint
	$(PYTHON) -m pytest

# make demo [FILE=network.gkf] [OUT=folder]
demo: setup
	$(PYTHON) scripts/demo.py --out "$(OUT)" $(if $(FILE),"$(FILE)")

zip:
	@bash scripts/build_zip.sh build/geoaccuracy.zip

# make benchmark [ONLY="core dock"]
benchmark: setup
	$(PYTHON) -m geoaccuracy.scripts.benchmark $(ONLY)
