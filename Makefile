PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint schemas bench lock

demo: $(READY)
	$(BIN)/plantrel run

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

schemas: $(READY)
	$(BIN)/python -m plantrel.api.schemas schemas

bench: $(READY)
	$(MAKE) -C benchmarks

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --group dev pyproject.toml -o requirements.lock

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

# Bytecode, and the simulator for stations and chains, are compiled now so that the first command is as fast as later ones.
# A model with a shared crew and a lognormal repair needs the whole simulator, which then serves simpler ones too.
$(READY): requirements.lock pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q pipeline
	$(BIN)/plantrel solve two-pumps --method simulate --histories 5000 --set 'load_mw=[2]' --set repair_crews=1 \
		--set 'units.pump.repair={distribution="lognormal", mean=100, sd=50}' >/dev/null
	touch $@
