"""Reading one cell's metal from a DXF drawing.

In the order of the work: ``records`` parses the file, ``layers`` places blocks and picks the layer, ``curves`` and
``traces`` turn entities into points, ``chains`` joins loose lines, ``rings`` finds what a closed curve encloses,
``nesting`` tells metal from holes, and ``reader`` puts these together.
"""

from unitcells.files.dxf.reader import drawing_unit, read_dxf

__all__ = ["drawing_unit", "read_dxf"]
