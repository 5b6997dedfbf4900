"""Reading input files: text, YAML, numbers with units, arithmetic, and DXF drawings."""
