"""Physical constants, in mm, GHz and ohms."""

LIGHT_SPEED = 299.792458
"""The speed of light in mm GHz, which is mm/ns."""
FREE_SPACE_IMPEDANCE = 376.730313668
"""η0, in ohms."""
