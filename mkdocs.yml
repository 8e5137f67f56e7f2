site_name: pooltree
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site can be read from a folder, without a server
hooks: [scripts/site_files.py]
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3
extra_css: [docs/site.css]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
markdown_extensions: [mkdocs-click]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [solver, encodings]
          options:
            show_source: false
            show_root_toc_entry: false
            show_bases: false
            docstring_section_style: list
            separate_signature: true
            merge_init_into_class: true
            filters: ["!^_"]

nav:
  - README.md
  - Start:
      - docs/installing.md
      - docs/tutorial-lab.md
      - docs/tutorial-research.md
      - docs/glossary.md
  - For a lab:
      - docs/choosing.md
      - docs/protocol.md
      - docs/lab-guide.md
      - docs/page.md
      - docs/panels.md
      - docs/tubes.md
      - docs/households.md
      - docs/season.md
      - docs/lims.md
      - docs/dilution.md
      - docs/robots.md
      - docs/files.md
      - docs/analysers.md
      - docs/upgrading.md
  - For research:
      - docs/solving.md
      - docs/batches.md
      - docs/certificates.md
      - docs/search.md
      - docs/encodings.md
      - docs/paper.md
      - benchmarks/README.md
      - benchmarks/results.md
  - Reference:
      - docs/commands.md
      - docs/reference-commands.md
      - docs/python.md
      - docs/reference-python.md
  - Working on pooltree:
      - docs/architecture.md
      - CONTRIBUTING.md
