"""The numbers that set the solver's accuracy and cost."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal

from unitcells.errors import InputError

Accuracy = Literal["draft", "normal", "fine"]

GIGABYTE = 1e9

_STORED_NAMES = {"min_runs": "scouts"}
"""The settings that have another name in HDF5 and JSON files, whose formats are fixed."""

_THIN_LAYER = 0.45
"""``thin_layer`` in every preset. Splitting thin copper at every level would shorten the time step for little gain."""


@dataclass(frozen=True)
class Settings:
    """A solve runs ``levels`` in turn, then ``extra_levels`` while its error is above ``tolerance / cos θ``.

    Level n splits every cell of the base mesh into n along each axis. After the first two, a level is lowered or
    left out if it would take more than ``budget`` cell updates or ``memory`` bytes.
    """

    levels: tuple[int, ...]
    extra_levels: tuple[int, ...]
    tolerance: float
    budget: float
    memory: float = 4e9
    is_capped: bool = False
    """Whether the user set ``memory``. Then even the first two levels must fit in it."""
    cells_per_feature: float = 2.5
    """Across the narrowest trace or gap, at level 1."""
    cells_per_wavelength: float = 12.0
    """Laterally, in the densest dielectric; there are twice as many in depth."""
    cells_per_period: float = 6.0
    """The fewest along a period in which the metal varies, at level 1."""
    growth: float = 0.7
    """Increase in cell size for each unit of distance from a copper edge."""
    depth_growth: float = 0.7
    """The same in depth, from a face of the copper."""
    thin_layer: float = 0.0
    """Layers thinner than this share of a cell, such as copper, are split only at every second level."""
    gap_decay: float = 4.5
    """Air on each side, in decay lengths of the slowest higher Floquet order."""
    time_tolerance: float = 2e-4
    """A run stops when more snapshots change S by less than this."""
    angle_tolerance: float = 1e-3
    """Bloch wavenumbers are added until one more changes S by less than this."""
    max_snapshots: int = 240
    """A run that has not converged by then stops, with a warning."""
    max_runs: int = 24
    """The most Bloch wavenumbers on one level."""
    min_runs: int = 3
    """The first level is cheap, so it runs at least this many Bloch wavenumbers to find any narrow resonance.
    With 2, a cell that has no higher Floquet orders makes only the normal and the steep run."""

    def to_stored(self) -> dict[str, Any]:
        """The settings as files hold them."""
        return {_STORED_NAMES.get(name, name): value for name, value in asdict(self).items()}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Settings":
        """A setting that the file lacks takes its default, and one that no longer exists is ignored."""
        values: dict[str, Any] = {}
        for field in fields(cls):
            name = _STORED_NAMES.get(field.name, field.name)
            if name in stored:
                values[field.name] = tuple(stored[name]) if isinstance(stored[name], list) else stored[name]
        return cls(**values)


PRESETS: dict[str, Settings] = {
    "draft": Settings(
        levels=(1, 2),
        extra_levels=(),
        tolerance=0.05,
        budget=2e9,
        thin_layer=_THIN_LAYER,
        time_tolerance=5e-4,
        angle_tolerance=2e-3,
    ),
    "normal": Settings(
        levels=(1, 2),
        extra_levels=(3, 4, 6),
        tolerance=0.008,
        budget=2e10,
        thin_layer=_THIN_LAYER,
    ),
    "fine": Settings(
        levels=(1, 2, 4),
        extra_levels=(6, 8),
        tolerance=0.003,
        budget=4e10,
        thin_layer=_THIN_LAYER,
        time_tolerance=1e-4,
        angle_tolerance=3e-4,
    ),
}
"""The budgets of ``normal`` and ``fine`` are about 6 and 12 minutes on one core."""

FIRST_MESH = replace(PRESETS["draft"], levels=(1,), tolerance=2.0)
"""A draft on the first mesh alone, for slopes. It has no estimate of its error, so it is given a tolerance that it
always meets."""

SEARCH_MESH = replace(FIRST_MESH, min_runs=2, time_tolerance=2e-3, angle_tolerance=1e-2)
"""The same with less time stepping, for the many boards that a search compares. That changes S by a few thousandths,
which is far less than the first mesh's own error."""


def settings_for(accuracy: Accuracy | Settings, memory: float | None = None) -> Settings:
    """``memory`` is the user's cap, in GB."""
    if not isinstance(accuracy, Settings) and accuracy not in PRESETS:
        raise InputError(f"accuracy: got {accuracy!r}, wanted one of {', '.join(PRESETS)}")
    settings = accuracy if isinstance(accuracy, Settings) else PRESETS[accuracy]
    return settings if memory is None else replace(settings, memory=memory * GIGABYTE, is_capped=True)
