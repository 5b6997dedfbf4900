"""What the user says about a data file. docs/data.md describes each key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from unitcells.cell import Polarization
from unitcells.errors import InputError


@dataclass(frozen=True)
class Options:
    """``angle`` was given for this file. ``default_angle`` stands in if neither it nor the file gives one."""

    polarization: Polarization = "TE"
    grounded: bool = False
    angle: float | None = None
    default_angle: float | None = None
    renormalize: bool | None = None
    ports: Sequence[int] | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    select: Mapping[str, str] = field(default_factory=dict)

    def assumed_angle(self) -> float:
        """For a file that states no angle."""
        angle = self.default_angle if self.angle is None else self.angle
        if angle is None:
            raise InputError("holds no angle; give `angle` beside the file's name, or in a table a theta_deg column")
        return angle
