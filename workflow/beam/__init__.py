"""The goal ``beam``, between ``design/beam.py`` and its steps: the table's solves, the layout, and what is found."""
