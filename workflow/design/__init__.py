"""The design file, a class for each kind of design, and the records that pass between jobs. Start at design.py."""
