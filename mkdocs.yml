site_name: pycondext
site_description: Spatial and space-time conditional extremes
# With plain file names, the built pages also work from a folder, without a server.
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false  # it would load from another host
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Guide: index.md
  - Setting up:
      - install.md
      - troubleshooting.md
  - From data to a fit:
      - input.md
      - stations.md
      - margins.md
      - episodes.md
      - fitting.md
      - engines.md
  - Answers:
      - simulation.md
      - far-field.md
      - regional-risk.md
      - return-periods.md
      - rain.md
      - compound.md
      - exports.md
      - plots-and-report.md
  - Many fits:
      - comparing.md
      - intervals.md
      - sweeps.md
  - Reference:
      - api.md
      - commands.md
      - model.md
      - regional-model.md
      - paper.md
      - performance.md
      - architecture.md
