site_name: evtsim
site_description: A GPU/JIT simulation engine for extreme value statistics
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/generate.py]
exclude_docs: |
  *.py
  __pycache__/
markdown_extensions:
  - def_list
  - pymdownx.superfences
  - pymdownx.highlight:
      noclasses: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tables of limit laws:
      - functionals.md
      - accuracy.md
      - simulation.md
      - tables.md
      - limit-laws.md
  - Studies:
      - studies.md
      - results.md
      - league.md
      - clusters.md
  - The papers:
      - papers.md
      - bands.md
      - coverage.md
  - Your own data:
      - analysing.md
      - risk.md
      - maxima.md
      - thresholds.md
      - fits.md
      - series.md
      - files.md
  - Reference:
      - api.md
      - reference.md
      - configs.md
      - runs.md
      - methods.md
      - laws.md
      - threshold-model.md
      - kinds.md
      - backends.md
      - validation.md
      - speed.md
      - architecture.md
      - references.md
