ROOT := ..
PYTHON := .venv/bin/python
PEERS := .venv-peers
RUN := cd $(ROOT) && $(PYTHON) -m benchmarks
UV := cd $(ROOT) && .venv/bin/uv
RECORDS ?= 100000

.PHONY: all peers stratified startup large-chain growth growth-full increment soak lock
.NOTPARALLEL:
MAKEFLAGS += --no-print-directory

all: peers stratified startup large-chain growth increment

peers: $(ROOT)/$(PEERS)/.installed
	@$(RUN).compare $(ONLY)

stratified startup increment soak:
	@$(RUN).$@

large-chain:
	@$(RUN).large_chain

growth:
	@$(RUN).growth $(RECORDS)

growth-full:
	@$(RUN).growth 100000 1000000 10000000

lock:
	$(UV) pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		benchmarks/peers.in -o benchmarks/peers.lock

$(ROOT)/$(PEERS)/.installed: peers.lock
	$(UV) venv --quiet --allow-existing --python $(PYTHON) $(PEERS)
	$(UV) pip install --quiet --python $(PEERS)/bin/python --compile-bytecode -r benchmarks/peers.lock
	touch $@
