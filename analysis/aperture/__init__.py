"""A finite aperture whose elements differ: its feed, the choice of its elements, and its far field.

The board lies in z = 0, centred on the origin. Seen from the front, x runs right, y up and z towards the viewer. A
direction is given by its *sines*, sin θ (cos φ, sin φ), and a wave's polarization by its *Ludwig components*: the parts
of its field along x and y in Ludwig's third definition, about the board's normal.

Read ``feeds``, ``table`` and ``optics`` first, and then ``layout``, ``pattern`` and ``budget``.
"""
