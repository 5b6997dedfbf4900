"""The metal of a sheet: patterns, drawings, rotation, lattices and periodic plane geometry."""
