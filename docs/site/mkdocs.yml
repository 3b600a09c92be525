# `make site` gathers the pages in build/pages, with the paths that they have in the checkout.
site_name: erlangsurv
docs_dir: ../../build/pages
site_dir: ../../build/site
use_directory_urls: false
theme: { name: readthedocs, highlightjs: false }
extra_css: [docs/site/wide.css]
validation: { anchors: warn }
markdown_extensions: [tables, fenced_code]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options: { docstring_style: numpy, docstring_options: { warnings: false }, show_root_heading: true,
                     separate_signature: true, line_length: 118,
                     show_source: false, show_bases: false, group_by_category: false,
                     inherited_members: true, members_order: source, filters: ["!^_"] }
nav:
  - Home: README.md
  - Start here:
      - docs/choosing.md
      - docs/translating.md
      - docs/data.md
      - In R: docs/r.md
  - Topics:
      - docs/curves.md
      - docs/regression.md
      - docs/subgroups.md
      - docs/imputation.md
      - docs/prediction.md
      - docs/causes.md
      - docs/states.md
      - docs/clusters.md
      - docs/long-term.md
      - docs/forecasts.md
      - docs/rounding.md
  - Vignettes:
      - vignettes/README.md
      - vignettes/getting-started.md
      - vignettes/crossing-hazards.md
      - vignettes/hazard-regression.md
      - vignettes/competing-risks.md
      - vignettes/clusters.md
      - vignettes/illness-and-death.md
      - vignettes/prognostic-model.md
      - vignettes/forecast.md
      - vignettes/awkward-times.md
      - vignettes/priors-and-checking.md
      - vignettes/the-paper.md
      - vignettes/in-r.md
  - Reference:
      - Python and the command line: docs/reference.md
      - docs/site/api.md
      - docs/format.md
      - data/README.md
  - Background:
      - docs/method.md
      - docs/validation.md
      - docs/performance.md
      - docs/code.md
      - tests/reference/README.md
