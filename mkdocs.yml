site_name: bucketsim
strict: true
use_directory_urls: false  # so that the site opens from a folder
theme: {name: readthedocs, highlightjs: false}
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
markdown_extensions: [pymdownx.superfences]
hooks: [docs/fences.py]
exclude_docs: "*.py"
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            preload_modules: [coordinator, federates, protocol]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
nav:
  - index.md
  - tutorial.md
  - How to: [how-to/late-orders.md, how-to/plan.md, how-to/vensim.md, how-to/bottleneck.md, how-to/compare.md]
  - Models:
      - workbooks.md
      - scenario.md
      - tables.md
      - shops.md
      - shop-calendars.md
      - shop-engines.md
      - system-dynamics.md
      - planning.md
      - buckets.md
      - federates.md
  - Runs: [running.md, hosts.md, results.md, money.md, trust.md, what-ifs.md, forks.md, studies.md, optimizing.md, python.md]
  - Reference: [api.md, glossary.md, performance.md, compatibility.md, references.md]
  - Inside: [architecture.md, protocol.md, extending.md]
