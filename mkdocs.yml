site_name: fastgrowth
site_description: Fit growth curves to many series at once, with no starting values
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
  navigation_depth: 3

plugins: [search]
markdown_extensions:
  - codehilite: {noclasses: true, guess_lang: false}
  - toc: {permalink: true}

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Walk-throughs:
      - plate.md
      - screen.md
      - forest.md
  - Tasks:
      - choosing.md
      - cautions.md
      - reading.md
      - fitting.md
      - contrasts.md
      - dose.md
      - mixed.md
      - pictures.md
      - scale.md
      - optimizers.md
      - switching.md
  - Explanations:
      - figures.md
      - spline.md
      - models.md
      - uncertainty.md
      - validation.md
      - speed.md
      - papers.md
      - architecture.md
  - Reference:
      - command.md
      - results.md
      - reference.md
