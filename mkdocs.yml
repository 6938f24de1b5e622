site_name: alpshake
site_dir: build/manual
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # it would come from another host
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - index.md
      - tutorial.md
  - Guides:
      - replacing-shakemap.md
      - on-duty.md
      - facilities.md
      - sequences.md
      - loss-models.md
      - notebook.md
      - another-region.md
      - upgrading.md
  - How it works:
      - architecture.md
      - method.md
      - glossary.md
  - Making maps:
      - products.md
      - inputs.md
      - exposure.md
      - fdsn.md
      - library.md
  - Science:
      - records.md
      - models.md
      - sources.md
      - sites.md
      - maps.md
      - fitting.md
      - simulation.md
  - Running a service:
      - service.md
      - events.md
      - api.md
      - alerts.md
      - dashboard.md
      - deployment.md
  - Reference:
      - commands.md
      - settings.md
      - accuracy.md
      - speed.md
