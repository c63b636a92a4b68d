site_name: drivetest
site_description: Digital-TV coverage measurement after ITU-R SM.1875
use_directory_urls: false

theme:
  name: material
  font: false  # The theme would fetch its fonts from the network.
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true
      # Anchors keep letters such as σ, so that a link also works in the repository.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: source
            separate_signature: true
            show_signature_annotations: true

nav:
  - Home: index.md
  - Tutorials:
      - tutorial/first-run.md
      - tutorial/benin.md
  - How-to guides:
      - how-to/workbench.md
      - how-to/results.md
      - how-to/van.md
      - how-to/first-contact.md
      - how-to/live.md
      - how-to/scan.md
      - how-to/fixed.md
      - how-to/logs.md
      - how-to/decoding.md
      - how-to/spectra.md
      - how-to/iq.md
      - how-to/heard.md
      - how-to/services.md
      - how-to/antennas.md
      - how-to/terrain.md
      - how-to/maps.md
      - how-to/fit.md
      - how-to/streets.md
      - how-to/route.md
      - how-to/compliance.md
      - how-to/studies.md
      - how-to/languages.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/campaign.md
      - reference/report.md
      - reference/results.md
      - reference/doubts.md
      - reference/criteria.md
      - reference/models.md
      - reference/instruments.md
      - reference/analyser-sources.md
      - reference/tuners.md
      - reference/sdr.md
      - reference/raw-log.md
      - reference/transcript.md
      - reference/standards.md
      - python.md
      - reference/api.md
  - Explanation:
      - explanation/method.md
      - explanation/receiver.md
      - explanation/receiver-t2.md
      - explanation/figures.md
      - explanation/misprints.md
      - architecture.md
