"""Files in and out: text, YAML, units and DXF drawings; Gerber files and the stack-up note."""
