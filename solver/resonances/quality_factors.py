"""The quality factors at which a resonance is treated differently, from the broadest to the narrowest.

Along angle, ``AngleLine.quality`` says what counts as Q.
"""

FOLLOWED_Q = 50
"""On the first mesh, whose widths are rough, resonances with a higher Q are followed to the finer ones."""

NARROW_Q = 100
"""Resonances with a higher Q are reported. A specification's samples, 0.5% apart, show any that is broader."""

SHARP_Q = 500
"""Above this, plane waves alone may not bring a resonance into the model, and so every mesh is probed."""

SUSPECT_Q = 5000
"""Above this, a pole is hardly damped. Most of the reduced model's own poles are, so these face a stricter test."""

ACCIDENTAL_Q = 5e5
"""Above this, a pole that only one mesh has is a dark mode that the mesh's own asymmetry lets in."""

HIGHEST_Q = 1e8
"""No laminate or metal comes near this. Rounding error gives the model poles of its own that are narrower."""
