site_name: allangle
site_description: Design printed periodic surfaces, from a specification to a board that can be ordered
use_directory_urls: false

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

nav:
- index.md
- Tutorials: [paper.md, filter.md, your-own-cell.md, reflectarray.md, examples.md]
- Using allangle: [running.md, designs.md, constructions.md, states.md, apertures.md, ideal-sheets.md, manufacture.md, board-files.md, results.md, surface-waves.md, ray-tracers.md, data.md]
- Describing a cell: [cells.md, vias-and-parts.md, drawings.md]
- Python: [python.md, reference.md]
- Background: [method.md, performance.md]

markdown_extensions:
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
          preload_modules: [unitcells, solver, workflow]
          show_root_heading: true
          show_source: false
          show_bases: false
          separate_signature: true
          heading_level: 3
          docstring_section_style: list
          docstring_options: {warn_missing_types: false}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
