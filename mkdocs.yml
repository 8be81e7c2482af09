site_name: evtsim
site_description: A GPU/JIT simulation engine for extreme value statistics
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      noclasses: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Your own data:
      - analysing.md
      - files.md
      - fits.md
      - thresholds.md
      - series.md
  - Bands:
      - bands.md
      - coverage.md
      - tables.md
  - Simulation:
      - simulation.md
      - studies.md
      - papers.md
      - backends.md
      - speed.md
  - Reference:
      - api.md
      - configs.md
      - kinds.md
      - architecture.md
