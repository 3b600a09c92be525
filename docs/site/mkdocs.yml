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
                     separate_signature: true, show_source: false, inherited_members: true, members_order: source, filters: ["!^_"] }
nav:
  - README.md
  - Vignettes:
      - vignettes/README.md
      - vignettes/getting-started.md
      - vignettes/crossing-hazards.md
      - vignettes/the-paper.md
      - vignettes/priors-and-checking.md
      - vignettes/awkward-times.md
      - vignettes/in-r.md
      - vignettes/hazard-regression.md
      - vignettes/illness-and-death.md
      - vignettes/competing-risks.md
  - Manual:
      - docs/reference.md
      - docs/site/api.md
      - docs/r.md
      - docs/data.md
      - docs/rounding.md
      - docs/regression.md
      - docs/prediction.md
      - docs/long-term.md
      - docs/causes.md
  - Background:
      - docs/method.md
      - docs/validation.md
      - docs/performance.md
      - docs/format.md
      - docs/code.md
      - data/README.md
      - tests/reference/README.md
