site_name: cometevo
site_description: What the planets do to a comet's orbit
strict: true
use_directory_urls: false
hooks: [tools/site_hooks.py]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # so that reading the manual needs no other server
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true }

nav:
  - Start:
      - Home: index.md
      - Tutorial: tutorial.md
      - From Horizons, REBOUND or Mercury: coming-from.md
      - changes.md
  - Ask a question:
      - orbits.md
      - returns.md
      - sky.md
      - encounters.md
      - evolution.md
      - fate.md
      - origin.md
      - drift.md
      - perturbations.md
      - engines.md
      - populations.md
      - meteors.md
  - Shape a run:
      - forces.md
      - clones.md
      - tables.md
      - figures.md
      - batches.md
      - python.md
      - sample_runs/README.md
  - Reference:
      - reference/commands.md
      - reference/columns.md
      - reference/flags.md
      - reference/config.md
      - reference/formats.md
  - Method:
      - method/laplace.md
      - method/errors.md
      - method/giacaglia.md
      - method/musen.md
      - method/williams.md
      - method/lyttleton.md
      - method/meteors.md
      - method/planets.md
      - accuracy.md
      - performance.md
      - tests/reference/README.md
  - The code:
      - contributing.md
      - architecture.md
