# make                  run the study; any setting may follow, as in: make data=~/bars symbols=AAPL,MSFT
# make demo             run it on real data that needs no download: the two indices that arch ships
# make paper            make only the paper's four tables and seven figures; settings may follow here too
# make test             run the quick tests
# make test-all         run all the tests but the cluster's
# make test-lowest      run the library's tests at the lowest declared versions
# make lint             check style and types
# make site             build the manual as a web site, in site/
# make bench            measure speed, and the statistical figures of the docs
# make test-cluster     run the study on a one-node Slurm of its own (Debian, as root)

PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
UV := uv==0.13.15

# Every lower-case variable on the command line is a setting, quoted for the shell.
quote = '$(subst ','\'',$(1))'
given = $(foreach name,$(.VARIABLES),$(if $(filter command line,$(origin $(name))),$(name)))
# Snakemake reads a value as YAML, to which one that starts with a hash is a comment. The spaces keep the quotes on.
hash := \#
protect = $(if $(filter $(hash)%,$(firstword $(1))), "$(1)" ,$(1))
settings = $(foreach name,$(filter-out PYTHON CORES ARGS,$(given)),$(call quote,$(name)=$(call protect,$(value $(name)))))

.PHONY: study demo paper test test-all test-lowest lint bench test-cluster pins docs site dag

options = --cores $(CORES) $(ARGS) $(if $(strip $(settings)),--config $(settings))

study: .venv/study.ready
	@$(BIN)/python -m snakemake $(options)

demo: .venv/study.ready
	@$(BIN)/python -m snakemake --cores $(CORES) $(ARGS) --config demo=true $(settings)

paper: .venv/study.ready
	@$(BIN)/python -m snakemake paper $(options)

PYTEST = $(BIN)/pytest --numprocesses auto --dist loadgroup
test: .venv/dev.ready
	$(PYTEST) -m "not slow" $(ARGS)

test-all: .venv/dev.ready
	$(PYTEST) $(ARGS)

LOWEST := .venv/lowest/bin/python
LIBRARY_TESTS := tests/model tests/estimate tests/forecast tests/market tests/present/test_plots.py
test-lowest: $(BIN)/uv
	@$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e ".[forecast,plot]"
	$(BIN)/uv pip install --quiet --python $(LOWEST) -c envs/dev.txt mpmath pytest pytest-xdist
	$(LOWEST) -m pytest --numprocesses auto --disable-warnings $(LIBRARY_TESTS) --ignore tests/market/test_download.py $(ARGS)

lint: .venv/dev.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

bench: .venv/bench.ready
	OMP_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

test-cluster: .venv/dev.ready
	tests/cluster/with_slurm.sh $(BIN)/pytest tests/cluster $(ARGS)

docs: .venv/study.ready
	OMP_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m support.generated

# The sources are read from the top folder, so that a link means the same there as in the repository.
site: .venv/site.ready
	@rm -rf site docs/api
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir site/.doctrees . site
	@echo "Open site/index.html."

# Needs Graphviz. The rules that only write tables, figures or the report are left out.
dag: .venv/study.ready
	$(BIN)/snakemake --rulegraph | grep -vE '^(Using|Building)' | gvpr -c 'N[label == "@(all|paper*|describe|report|tidy|manifest|compare|accept*|tables_of_*|*_figures|*_maps|save_fits)"]{delete($$G, $$)}' \
		| tred | dot -Tpng -Grankdir=LR -Gdpi=80 -Ncolor=gray30 > docs/dag.png

# Rewrite the pins from pyproject.toml. ARGS=--upgrade moves them to the newest versions.
COMPILE = $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate $(ARGS)
pins: $(BIN)/uv
	$(COMPILE) pyproject.toml --all-extras -o envs/study.txt
	$(COMPILE) --group dev -c envs/study.txt -o envs/dev.txt
	$(COMPILE) --group site -c envs/study.txt -c envs/dev.txt -o envs/site.txt
	$(COMPILE) --group bench --overrides envs/study.txt -c envs/dev.txt -o envs/bench.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "levycore needs Python 3.11 or later: make PYTHON=python3.12")'
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check $(UV)

INSTALL = @$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python

.venv/study.ready: envs/study.txt pyproject.toml | $(BIN)/uv
	@echo "Installing the pinned packages into .venv. This is done once, and takes about a minute."
	$(INSTALL) -r envs/study.txt -e .
	@touch $@

.venv/dev.ready: envs/dev.txt .venv/study.ready
	$(INSTALL) -r envs/study.txt -r envs/dev.txt
	@touch $@

.venv/site.ready: envs/site.txt .venv/study.ready
	$(INSTALL) -r envs/study.txt -r envs/site.txt
	@touch $@

# quantflow caps statsmodels below the study's pin, for parts that the benchmark does not use.
.venv/bench.ready: envs/bench.txt .venv/dev.ready
	$(INSTALL) --no-deps -r envs/bench.txt
	@touch $@
