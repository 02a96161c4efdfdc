site_name: rsmh
site_description: Mixing height from sodar, wind profiler, lidar and radiosonde
strict: true
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

nav:
  - Overview: index.md
  - Start:
      - A first run: first-run.md
      - Results: results.md
      - Examples in Python: examples.md
  - Jobs:
      - A station: station.md
      - An archive: archive.md
      - Review: review.md
      - Audit: audit.md
      - Export: export.md
  - Input:
      - Formats: formats.md
      - More sensors: sensors.md
      - Settings: settings.md
      - Adding an instrument: adding-an-instrument.md
  - Science:
      - Method: method.md
      - Soundings: soundings.md
      - Models: models.md
      - Accuracy: accuracy.md
  - Reference:
      - Python: reference.md
      - Commands: commands.md
  - Project:
      - Speed: speed.md
      - Contributing: contributing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  icon: {logo: material/weather-hazy}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey, accent: orange}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey, accent: orange}
extra: {generator: false}
extra_css: [site.css]

markdown_extensions:
  - pymdownx.betterem: {smart_enable: all}  # the star of u* is no emphasis
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search: {separator: '[\s\-_.,:()]+'}  # so that "parcel" finds parcel_height
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_", "!^model_config$"]
            line_length: 90
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_members_full_path: true
            show_signature_annotations: true
            show_source: false
