site_name: jstl-bayes
site_description: Animal numbers from tagging studies in which tags fall off
# Links name files, so that the site also works when it is opened from a folder.
use_directory_urls: false
exclude_docs: |
  hooks/
  *.py

theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from the network. Pygments colours the code instead.
  navigation_depth: 3
extra_css: [site.css, code.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs/hooks/pages.py
  - docs/hooks/mathematics.py

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks/cross_references.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              ignore_init_summary: true
            heading_level: 2
            merge_init_into_class: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: README.md
  - Getting started:
      - Tutorial: tutorial.md
      - choosing-a-model.md
      - from-mark-and-r.md
  - Data and models:
      - data-formats.md
      - model.md
      - animals-that-differ.md
      - recycling.md
      - troubleshooting.md
      - python-and-pymc.md
  - Evidence and method:
      - evidence.md
      - benchmarks.md
      - method.md
  - Notebooks:
      - notebooks/1_first_analysis.md
      - notebooks/2_recycled_animals.md
      - notebooks/3_ages_and_mixtures.md
      - notebooks/4_animals_that_come_and_go.md
      - notebooks/5_real_seals.md
      - notebooks/6_your_own_pymc_model.md
      - notebooks/7_simulation_studies.md
  - Reference:
      - api.md
      - python.md
      - models/README.md
      - data/README.md
      - architecture.md
