site_name: Rulebook
site_description: Bond index methodologies as readable, runnable, testable .rules files
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
nav:
  - index.md
  - tutorial.md
  - methodologies.md
  - Writing rules:
      - language.md
      - names.md
      - limits.md
      - testing.md
      - errors.md
      - editors.md
  - Running:
      - running.md
      - data.md
      - importing.md
      - results.md
      - sweep.md
      - conventions.md
  - Compliance:
      - compliance.md
      - documents.md
      - audit.md
  - Internals:
      - speed.md
      - architecture.md
