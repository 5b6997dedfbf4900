"""Where the mesh lines go."""
