site_name: betacast
site_description: Bayesian modelling and forecasting of time series of rates and proportions
strict: true
# Links name files, so that the pages also open without a server.
use_directory_urls: false

theme:
  name: material
  font: false
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight

extra_css:
  - style/manual.css

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: /benchmark-credits.md

hooks:
  - tools/manual/api.py
  - tools/manual/equations.py
  - tools/manual/repository.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
            extensions: [tools/manual/signatures.py]
            filters: ["!^_", "!^(bind|requirements)$"]
            heading_level: 1
            inherited_members: true
            line_length: 90
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - toc:
      permalink: true
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences:
      custom_fences:
        - name: math
          class: arithmatex
          format: !!python/object/apply:pymdownx.arithmatex.arithmatex_fenced_format
            kwds: { mode: generic, tag: div }

nav:
  - Start:
      - betacast: index.md
      - tutorial.md
      - Guides:
          - counts.md
          - polls.md
          - shares.md
          - hourly.md
          - holidays.md
          - regions.md
          - monitoring.md
          - research.md
  - Models:
      - choosing.md
      - auto.md
      - panels.md
      - effects.md
      - For rates:
          - models/robust-dlm.md
          - models/dynamic-beta.md
          - models/beta-arma.md
          - models/beta-ar.md
          - models/beta-process.md
          - models/latent-beta-ar.md
          - models/switching-beta.md
          - models/logit-ar.md
      - For other data too:
          - models/stationary-ar1.md
          - models/ar.md
          - models/tvar.md
          - models/outlier-ar.md
  - Reference:
      - fits.md
      - data.md
      - files.md
      - evaluation.md
      - rivals.md
      - many-series.md
      - sktime.md
      - command-line.md
      - saved-fits.md
      - limits.md
  - Evidence:
      - correctness.md
      - benchmarks.md
  - Project:
      - changelog.md
      - references.md
      - Credits for data: credits.md
      - contributing.md
      - architecture.md
