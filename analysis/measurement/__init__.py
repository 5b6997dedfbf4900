"""The statistics of fitting a measured board: the errors of the test bench, the noise, and whether the fit holds."""
