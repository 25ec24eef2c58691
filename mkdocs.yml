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
  navigation_depth: 2  # or the page of notes would list every one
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
  - Start:
      - What it is for: index.md
      - tutorial.md
  - How to:
      - estimating.md
      - counts-and-ordinal.md
      - time-to-event.md
      - periods-and-levels.md
      - priors.md
      - elicitation.md
      - sample-size.md
      - trial-designs.md
      - grant-questions.md
      - effects.md
      - raters.md
      - simulation.md
      - app.md
  - Notebooks: []
  - Explanations:
      - glossary.md
      - choosing-a-method.md
      - robust-posterior.md
      - methods.md
      - more-methods.md
      - planning-methods.md
      - effect-methods.md
      - rater-methods.md
  - Reference:
      - notes.md
      - data.md
      - api.md
      - reference.md
      - command-line.md
      - coming-from.md
      - validation.md
      - numerical-checks.md
      - performance.md
      - contributing.md
