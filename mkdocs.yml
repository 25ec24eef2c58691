site_name: icc_bayes
site_description: The intraclass correlation of clustered data, and the size of the next trial
use_directory_urls: false  # so that the built pages open from a folder
strict: true
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]
hooks: [docs/site_pages.py]
exclude_docs: |
  site_pages.py
  __pycache__/
markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}  # a docstring lists only the keywords that need explaining
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            heading_level: 3
nav:
  - Start: index.md
  - app.md
  - Estimating:
      - data.md
      - choosing-a-method.md
      - methods.md
      - counts-and-ordinal.md
      - periods-and-levels.md
      - time-to-event.md
      - effects.md
      - raters.md
      - simulation.md
  - Planning:
      - priors-and-design.md
      - elicitation.md
      - trial-designs.md
      - grant-questions.md
  - Notebooks: []
  - Reference:
      - api.md
      - reference.md
      - command-line.md
      - coming-from.md
      - numerical-checks.md
      - performance.md
      - contributing.md
