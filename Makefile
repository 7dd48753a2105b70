PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
CONDA ?= $(firstword $(foreach client,micromamba mamba conda,$(shell command -v $(client))))
TRIQS_ENV := .triqs-env

# Snakemake's own lock outlives a `kill -9` and blocks the next run. That of flock does not.
SNAKEMAKE := $(if $(shell command -v flock),flock .venv/workflow.lock $(BIN)/snakemake --nolock,$(BIN)/snakemake)
PAPER_PLOTS := results/paper/plots

.PHONY: run paper test test-triqs lint doc

run: .venv/installed
	$(SNAKEMAKE) --cores $(CORES) --quiet rules host
	@echo "The report is $$PWD/results/report.html"

# The seven studies of the paper, and the plots of doc/paper.md. REDO=auto runs that method again.
paper: .venv/installed
	$(SNAKEMAKE) --cores $(CORES) --quiet rules host --configfile workflow/config/paper.yaml \
		--forcerun $(wildcard results/paper/continued/*/*/$(REDO).h5)
	mkdir -p doc/figures
	for plot in $(PAPER_PLOTS)/*.png; do cp $$plot doc/figures/paper_$$(basename $$plot | cut -d. -f1).png; done
	@echo "The report is $$PWD/results/paper/report.html"

test: .venv/installed
	$(BIN)/pytest --numprocesses $(CORES) --dist loadfile

# The import comes first, so that a TRIQS that does not load is a failure and no reason to skip.
test-triqs: export PATH := $(CURDIR)/$(TRIQS_ENV)/bin:$(PATH)
test-triqs: export PYTHONPATH := $(CURDIR)
test-triqs: $(TRIQS_ENV)/installed
	$(TRIQS_ENV)/bin/python -c "import mpi4py, triqs_cthyb"
	$(TRIQS_ENV)/bin/python -m pytest -m triqs

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

doc: .venv/installed
	$(BIN)/sphinx-build -W --keep-going --quiet doc doc/_build
	@echo "The manual is $$PWD/doc/_build/index.html"

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[test,doc]"
	touch $@

$(TRIQS_ENV)/installed: environment.yml
	$(if $(CONDA),,$(error TRIQS comes from conda-forge. Install micromamba, mamba or conda, or give its path as CONDA=...))
	rm -rf $(TRIQS_ENV)
	"$(CONDA)" env create --quiet --yes --prefix "$(CURDIR)/$(TRIQS_ENV)" --file environment.yml
	touch $@
