"""What fills the mesh: dielectrics, metal, and the corrections for the singular field at the metal's edges.

A *mesh edge* is a side of a Yee cell, and carries E. A *metal edge* is part of the outline of a sheet. *Horizontal*
means parallel to the sheets, and *vertical* means along z. A *plane* is the set of nodes on one z line, and a *layer*
is the set of cells between two planes. Begin with ``yee`` and ``assembly``.
"""
