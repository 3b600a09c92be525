PYTHON ?= python3
BIN := .venv/bin
R_PACKAGES := reticulate survival locfit coin kmsurv mgcv generics testthat withr tibble ggplot2 posterior loo \
	knitr rmarkdown lintr haven riskregression pec prodlim emmeans mice
DEBIAN := r-base-dev libtirpc-dev pandoc $(addprefix r-cran-,$(R_PACKAGES))
BENCHMARKS := efficiency speed patches scale sharp special_cases files real_data real_shapes smooth_reference hazard_speed hazard_prediction \
	hazard_coverage back_test long_term causes states clusters forecasts pooling regression_speed regression rounding calibration accuracy peers
# R uses the checkout's Python, and finds the R package in build/library.
R_ENV := RETICULATE_PYTHON="$(CURDIR)/$(BIN)/python" R_LIBS="$(CURDIR)/build/library"
HAS_R := Rscript -e 'quit(status = !all(strsplit("$(R_PACKAGES)", " +")[[1]] %in% tolower(.packages(TRUE))) || !rmarkdown::pandoc_available())' >/dev/null 2>&1
TESTTHAT := done <- testthat::test_dir("rbridge/tests/testthat", package = "erlangsurv", load_package = "installed", reporter = "check", stop_on_warning = TRUE); \
	if (any(as.data.frame(done)[["skipped"]])) stop("A test was skipped.")

# The checks already keep every core busy, and BLAS's own threads would only spin.
test test-slow test-python test-python-slow test-bounds test-r test-r-slow vignettes: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test test-python test-r test-slow test-python-slow test-r-slow test-bounds lint vignettes figures site benchmarks setup kernels r-package r-check r-vignette

demo: .venv/core
	$(BIN)/erlangsurv demo

# The quick tier covers every feature. R keeps only one core busy, so it runs beside pytest.
test: kernels
	$(MAKE) -j2 -o kernels -o setup test-python test-r

# The rest: calibrations and reference runs, every kind of fit with bounds checked, and R's own check.
test-slow: kernels
	$(MAKE) -j3 -o kernels -o setup test-bounds test-python-slow r-package test-r-slow

# Each sampler is compiled once, two at a time, before the workers each would.
FEW := import erlangsurv as es; rows = es.datasets.load_liver().head(50); short = dict(iterations=10, power=1)
kernels: setup
	$(BIN)/python -W ignore -c '$(FEW); es.regress(rows, "age", baseline="mixture", **short)' & \
	$(BIN)/python -W ignore -c '$(FEW); es.regress(rows, "age", iterations=10); es.fit(rows, covariates="age", **short); es.fit(rows, sampler="urn", **short)'; wait

test-python: kernels
	$(BIN)/pytest -n auto --dist loadgroup -q -m "not slow"

test-python-slow: kernels
	$(BIN)/pytest -n auto --dist loadgroup -q -m slow --ignore tests/test_bounds.py

test-bounds: kernels
	$(BIN)/pytest -q tests/test_bounds.py

test-r: TIER = quick
test-r-slow: TIER = slow
test-r test-r-slow: setup build/library/erlangsurv
	@if $(HAS_R); then ERLANGSURV_TIER=$(TIER) $(R_ENV) Rscript -e '$(TESTTHAT)'; else echo "R tests skipped: R or one of its packages is missing."; fi

r-package: setup
	@if $(HAS_R); then $(MAKE) r-check; else echo "R's check skipped: R or one of its packages is missing."; fi

# Builds the tarball with its vignette, and runs the examples; test-r and test-r-slow run the tests. An empty repository keeps it offline.
r-check:
	rm -rf build/*.Rcheck build/*.tar.gz
	mkdir -p build/repository/src/contrib && touch build/repository/src/contrib/PACKAGES
	echo 'options(repos = c(CRAN = "file://$(CURDIR)/build/repository"))' > build/profile.R
	cd build && $(R_ENV) R CMD build ../rbridge
	cd build && $(R_ENV) R_PROFILE_USER="$(CURDIR)/build/profile.R" R CMD check --no-manual --no-tests --no-vignettes erlangsurv_*.tar.gz
	! grep -E 'WARNING|ERROR' build/erlangsurv.Rcheck/00check.log
	$(R_ENV) Rscript tests/snippets.R build/erlangsurv.Rcheck README.md docs/*.md

lint: setup build/library/erlangsurv
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(R_ENV) Rscript -e 'found <- c(lintr::lint_package("rbridge"), lintr::lint("tests/snippets.R"), lintr::lint("rbridge/tools/install.R")); print(found); quit(status = length(found) > 0)'

vignettes: setup build/library/erlangsurv
	$(R_ENV) $(BIN)/python vignettes/render.py $(VIGNETTES_OUT)
	$(if $(VIGNETTES_OUT),,$(MAKE) r-vignette)

# The R package carries its vignette ready built, so that installing it needs neither knitr nor pandoc.
r-vignette: setup
	mkdir -p build && rm -f build/*.tar.gz
	cd build && $(R_ENV) R CMD build ../rbridge
	tar -xzf build/erlangsurv_*.tar.gz -C rbridge --strip-components=1 \
		erlangsurv/build/vignette.rds erlangsurv/inst/doc/erlangsurv.html erlangsurv/inst/doc/erlangsurv.R

figures: setup build/library/erlangsurv
	$(BIN)/python -m docs.render
	$(R_ENV) Rscript tests/snippets.R --figures build/library docs/r.md

site: .venv/dev
	rm -rf build/pages && mkdir -p build/pages
	tar -c README.md LICENSE docs/*.md docs/figures docs/site/api.md docs/site/wide.css vignettes/*.md vignettes/figures data/README.md tests/reference/README.md | tar -x -C build/pages
	$(BIN)/mkdocs build --strict --config-file docs/site/mkdocs.yml

benchmarks: setup
	$(BIN)/pip install --quiet --editable '.[benchmarks]'
	for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name || exit 1; done

build/library/erlangsurv: $(shell find erlangsurv rbridge/R -name '*.py' -o -name '*.R') | setup
	mkdir -p build/library
	if $(HAS_R); then R CMD INSTALL --library=build/library rbridge; fi

.venv/core: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "erlangsurv needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev: .venv/core
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# Rpy2 3.6 needs R 4.5.
setup: .venv/dev
	@if $(HAS_R); then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $(DEBIAN); \
	else echo "The R tests need: sudo apt-get install $(DEBIAN)"; [ -z "$$CI" ]; fi
	@if $(HAS_R); then $(BIN)/pip install --quiet "$$(Rscript -e 'cat(if (getRversion() < "4.5") "rpy2<3.6" else "rpy2")')"; fi
