"""Importing r and t from other solvers and from measurements, and exporting ours. Start at ``reading.read_data``."""
