"""The unit cell: its stack, materials, patterns, variables and tolerances, and the files that describe it."""
