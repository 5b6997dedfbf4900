"""What is known of a cell's waves without a solve: polarizations, symmetry in azimuth and guided modes."""
