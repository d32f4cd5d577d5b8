ROOT := ..
PYTHON := .venv/bin/python
PEERS := .venv-peers
RUN := cd $(ROOT) && $(PYTHON) -m benchmarks
UV := cd $(ROOT) && .venv/bin/uv
RECORDS ?= 100000 1000000

.PHONY: all peers stratified startup large-chain growth growth-full dask soak lock
.NOTPARALLEL:
MAKEFLAGS += --no-print-directory

all: peers stratified startup large-chain growth dask

peers: $(ROOT)/$(PEERS)/.installed
	@$(RUN).compare $(ONLY)

stratified startup soak:
	@$(RUN).$@

large-chain:
	@$(RUN).large_chain

growth:
	@$(RUN).growth $(RECORDS)

dask:
	@$(RUN).growth $(RECORDS) --workers 2

growth-full:
	@$(RUN).growth 100000 1000000 10000000

lock:
	$(UV) pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		benchmarks/peers.in -o benchmarks/peers.lock

$(ROOT)/$(PEERS)/.installed: peers.lock
	$(UV) venv --quiet --allow-existing --python $(PYTHON) $(PEERS)
	$(UV) pip install --quiet --python $(PEERS)/bin/python --compile-bytecode -r benchmarks/peers.lock
	touch $@
