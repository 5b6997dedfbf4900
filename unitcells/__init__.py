"""What is built: patterns, materials, stacks, design rules and layout files."""
