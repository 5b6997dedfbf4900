"""Reading one cell's metal from a drawing in DXF, Autodesk's Drawing Exchange Format (docs/drawings.md).

``reader`` runs these steps in order:

1. ``tags``, ``records`` and ``document`` parse the file.
2. ``blocks`` expands the block references, and ``layers`` picks the entities of one layer.
3. ``entities`` flattens each into straight segments, with the help of ``curves``, ``hatches`` and ``wide_polylines``.
4. ``loops`` finds what a closed curve encloses. ``chains`` and ``networks`` do so for separate lines and arcs.
5. ``nesting`` tells metal from holes.

Throughout, ``notes`` is a list to which a step adds a warning about anything that it left out or repaired, and
``tolerance`` is the distance in mm within which two points count as one.
"""

from unitcells.files.dxf.reader import drawing_unit, read_dxf

__all__ = ["drawing_unit", "read_dxf"]
