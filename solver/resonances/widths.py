"""The quality factors at which a resonance is treated differently, from the broadest to the narrowest.

Along angle, a width counts as the ``Line.scale`` makes it.
"""

FOLLOWED_Q = 50
"""On the first mesh, whose widths are rough, resonances from this on are followed to the finer ones."""

NARROW_Q = 100
"""From this on they are reported. A specification's samples, 0.5% apart, show any that is broader."""

SHARP_Q = 500
"""From this on, plane waves alone may not bring one into the model, and so every mesh is probed."""

SUSPECT_Q = 5000
"""From this on, a pole may be the reduced model's own, and is tested for that."""

ACCIDENTAL_Q = 5e5
"""From this on, a pole that only one mesh has is a dark mode that the mesh's own asymmetry lets in."""

HIGHEST_Q = 1e8
"""No laminate or metal comes near this. Rounding error gives the model poles of its own that are narrower."""
