"""r and t from other solvers and from measurements. Start at ``reading.read_data``."""
