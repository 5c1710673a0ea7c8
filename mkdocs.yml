site_name: cellfp
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3
strict: true
use_directory_urls: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Contents: index.md
  - Tutorial: tutorial.md
  - How to:
      - recipes.md
      - experiments.md
      - channels.md
      - own-algorithm.md
      - learning.md
      - clusters.md
  - Models and results:
      - gains.md
      - paper.md
      - algorithms.md
      - schedulers.md
      - real-time.md
      - nr.md
      - 3gpp.md
      - performance.md
  - Reference:
      - glossary.md
      - scenarios.md
      - python.md
      - reports.md
      - formats.md
      - architecture.md
