"""The waves that are bound to a board: their index, its dispersion diagram, and its band gaps.

Beyond the light line, a lossless board and the air round it are both purely reactive. A bound wave is a resonance of
the two together: this is the transverse resonance condition, with the solver's reduced model standing for the board.

    lossless    the board without its losses
    hidden      the boards that are refused, since some of their waves would go unseen
    zone        the Brillouin zone, and the path round its irreducible part
    rays        Meep's runs along one direction from Γ, and the reflection matrix that they give
    setting_up  the mesh, and where those runs are made
    crossings   where that matrix has the eigenvalue 1
    indices     the bound waves at given frequencies
    diagram     the bands round the zone, and the gaps between them
"""
