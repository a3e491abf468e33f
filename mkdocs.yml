# The manual as a site: `make docs`. It loads nothing from any other host.
site_name: manypeaks
site_description: Find every good design of an expensive simulator
site_dir: build/site
use_directory_urls: false # so that it can be read from the disk; only its search needs a server
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  /site/*.py
  __pycache__/
not_in_nav: /source/
extra_css: [site/style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Guides:
      - connect-your-simulator.md
      - fit-a-curve.md
      - trade-offs.md
      - python.md
      - frameworks.md
      - import-export.md
      - dashboard.md
      - windows.md
      - languages.md
      - access.md
      - operation.md
      - clusters.md
  - Reference:
      - session-file.md
      - arithmetic.md
      - command-line.md
      - python-reference.md
      - optima.md
      - margins.md
      - when-to-stop.md
      - rules.md
      - periodic.md
      - fits.md
      - algorithms.md
      - http.md
      - protocol.md
      - limits.md
  - Internals:
      - architecture.md
      - auto.md
      - trade-offs-method.md
      - Published algorithms:
          - algorithms/aspso.md
          - algorithms/dnpso.md
          - algorithms/dnspso.md
          - algorithms/dsde.md
          - algorithms/espso.md
          - algorithms/baselines.md
      - benchmarks.md
      - performance.md
      - contributing.md

theme:
  name: material
  font: false
  icon: { logo: material/image-filter-hdr }
  features: [navigation.sections, content.code.copy, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }
extra:
  generator: false

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [client, proto]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_", "!^(channel|hand_back|trial_messages)$"] # those serve the commands
            heading_level: 3
            inherited_members: true
            members_order: source
            preload_modules: [manypeaks_proto]
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_source: false
