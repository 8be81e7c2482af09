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
  - Tables from paths:
      - functionals.md
      - simulation.md
      - tables.md
  - Studies:
      - studies.md
      - runs.md
      - clusters.md
      - league.md
  - Papers:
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
      - methods.md
      - laws.md
      - threshold-model.md
      - configs.md
      - kinds.md
      - backends.md
      - speed.md
      - architecture.md
