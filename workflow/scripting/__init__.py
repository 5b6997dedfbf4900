"""What scripts and notebooks use: running a design, opening its results, and showing a solution."""
