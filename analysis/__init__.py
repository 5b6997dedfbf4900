"""Theory, synthesis, extraction, look-up tables and figures: plain functions on arrays."""
