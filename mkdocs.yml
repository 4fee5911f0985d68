site_name: pycondext
site_description: Spatial and space-time conditional extremes
# With plain file names, the built pages also work from a folder, without a server.
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false  # it would load from another host
extra_css: [manual.css]
exclude_docs: pictures.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - install.md
      - troubleshooting.md
  - How to:
      - simulation.md
      - regional-risk.md
      - risk-report.md
      - stations.md
      - rain.md
      - warming.md
      - compound.md
      - exports.md
      - fitting.md
      - comparing.md
      - cluster.md
  - Methods:
      - margins.md
      - episodes.md
      - model.md
      - engines.md
      - regional-model.md
      - intervals.md
      - paper.md
  - Measured:
      - accuracy.md
      - performance.md
  - Reference:
      - input.md
      - commands.md
      - api.md
      - plots-and-report.md
      - architecture.md
