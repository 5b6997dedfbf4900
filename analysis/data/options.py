"""The user's options for reading one data file. docs/data.md describes each key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from unitcells.cell import Polarization
from unitcells.errors import InputError


@dataclass(frozen=True)
class Options:
    """What to read from a data file, and the facts that the file itself may leave open."""

    polarization: Polarization = "TE"
    grounded: bool = False
    """Whether the board has a ground plane, and so has no port at its back."""
    angle: float | None = None
    """The angle of incidence in degrees, if the user gave one for this file."""
    default_angle: float | None = None
    """The angle to assume if neither the user nor the file gives one."""
    renormalize: bool | None = None
    """Whether to renormalise to the wave impedances. With None, a file that states other impedances is refused."""
    ports: Sequence[int] | None = None
    """The numbers, from 1, of the front port and of any back port."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """For keys such as ``r_db``, the heading or the number of the table's column that holds it."""
    select: Mapping[str, str] = field(default_factory=dict)
    """The value at which to read each swept variable."""

    def assumed_angle(self) -> float:
        """The angle of incidence for a file that states none."""
        if self.angle is not None:
            return self.angle
        if self.default_angle is not None:
            return self.default_angle
        raise InputError("holds no angle; give `angle` beside the file's name, or in a table a theta_deg column")
