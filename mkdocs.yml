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
  - A first day:
      - docs/installing.md
      - docs/tutorial-lab.md
      - docs/page.md
  - Setting up a lab:
      - docs/director.md
      - docs/choosing.md
      - docs/protocol.md
      - docs/robots.md
  - Each kind of lab:
      - docs/panels.md
      - docs/tubes.md
      - docs/households.md
      - docs/season.md
      - docs/folder.md
  - When something goes wrong:
      - docs/lab-guide.md
      - docs/verdicts.md
  - Research:
      - docs/tutorial-research.md
      - docs/solving.md
      - docs/general.md
      - docs/rounds.md
      - docs/constraints.md
      - docs/errors.md
      - docs/batches.md
      - docs/dilution.md
      - docs/certificates.md
      - docs/search.md
      - docs/encodings.md
      - docs/paper.md
      - benchmarks/README.md
      - benchmarks/results.md
  - Reference:
      - docs/reference-commands.md
      - docs/commands.md
      - docs/python.md
      - docs/reference-python.md
      - docs/files.md
      - docs/analysers.md
      - docs/lims.md
      - docs/upgrading.md
      - docs/glossary.md
  - Working on pooltree:
      - docs/architecture.md
      - CONTRIBUTING.md
