"""Timings, trials of the error bars and of the fit, and the independent references that those use."""
