site_name: localcore
site_description: Core numbers of a graph's vertices from a few neighbour lists

# A broken link or anchor, or a page that `nav` lacks, fails the build.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

use_directory_urls: false
exclude_docs: |
  /hooks.py
  __pycache__/
hooks: [docs/hooks.py]

theme:
  name: readthedocs
  highlightjs: false # It would come from the network. Pygments colours the code instead.
  navigation_depth: 3
extra_css: [site.css]

markdown_extensions:
  - attr_list
  - md_in_html
  - mkdocs-click
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: [plot, to_networkx]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - index.md
  - Three jobs: [rank.md, compare.md, ratings.md]
  - Ask a question:
      - likely.md
      - core-numbers.md
      - estimates.md
      - forecast.md
      - groups.md
      - kinds.md
      - extract.md
      - certificates.md
  - Read your graph:
      - files.md
      - databases.md
      - http.md
      - cache.md
      - sources.md
      - notebooks.md
  - Go further: [sampling.md, experiments.md, scaling.md, architecture.md]
  - Reference:
      - reference/index.md
      - reference/api.md
      - reference/cli.md
      - reference/queries.md
      - reference/output.md
      - reference/sources.md
      - reference/files.md
      - reference/databases.md
      - reference/http.md
      - reference/descriptions.md
      - reference/presets.md
      - reference/adapters.md
      - reference/cache.md
      - reference/workers.md
      - reference/sampling.md
      - reference/evaluation.md
      - reference/experiments.md
      - reference/glossary.md
      - reference/methods.md
      - reference/limits.md
      - reference/performance.md
      - reference/stored-formats.md
      - reference/development.md
      - CHANGELOG.md
