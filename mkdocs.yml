site_name: edyn
use_directory_urls: false
exclude_docs: |
  *.py
  *.pyc
  requirements.txt
hooks: [docs/root_pages.py]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
extra_css: [site.css]

theme:
  name: material
  font: false
  palette: {primary: white}
  features: [navigation.sections, navigation.footer, content.code.copy]

nav:
  - index.md
  - Learn:
      - concepts.md
      - Auctions: examples/auctions.md
      - Growth: examples/growth.md
      - Countries: examples/countries.md
      - plots.md
  - Look up:
      - input.md
      - python.md
      - reference.md
      - deployment.md
  - Methods:
      - findings.md
      - method.md
      - likelihood.md
      - validation.md
      - performance.md
  - Develop:
      - contributing.md
      - architecture.md

markdown_extensions:
  - l2m4m:LaTeX2MathMLExtension  # equations as MathML, which needs no script
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false}  # settings arrive as ** keywords
            members: false
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
