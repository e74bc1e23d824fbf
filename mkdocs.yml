site_name: hybridlot
site_description: Lot size, shipments and make-or-buy for a machine that fails and reworks
site_dir: site
strict: true
use_directory_urls: false  # so that the built pages also open straight from the disk
hooks: [docs/site/hooks.py]
exclude_docs: |
  site/*.py
  __pycache__/
watch: [examples, results, CHANGELOG.md]
extra_css: [site/style.css]

nav:
  - Home: index.md
  - Tutorials:
      - For planners: planners.md
      - For Python analysts: python.md
      - Extending the model: extending.md
      - Comparing solvers: comparing.md
      - The cost in a Pyomo model: pyomo.md
      - The cost in a MILP: linear.md
      - A tour in a notebook: examples/tour.md
  - Reference:
      - Installing: installing.md
      - Interface: interface.md
      - The model:
          - The paper's model: model.md
          - A real plant: plant.md
          - extensions.md
      - Files and planning:
          - files.md
          - planning.md
      - Solvers:
          - solvers.md
          - pyomo-solvers.md
          - milp.md
      - Why the bounds hold:
          - The fast search: proof.md
          - intervals.md
          - The linear block: linear-proof.md
  - API:
      - api/hybridlot.md
      - api/extensions.md
      - api/plugin.md
      - api/plots.md
  - Examples: []  # the hooks list every file of examples/ here,
  - Results: []  # and every page of results/ here
  - Project:
      - changelog.md
      - contributing.md

theme:
  name: material
  font: false  # the site loads nothing from a network
  icon:
    logo: material/factory
  palette:
    primary: blue grey
    accent: deep orange
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_root_toc_entry: false
            show_source: false

validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
