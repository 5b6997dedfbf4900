"""The numbers that set the solver's accuracy and cost."""

from dataclasses import dataclass, replace
from typing import Literal

from unitcells.errors import InputError

Accuracy = Literal["draft", "normal", "fine"]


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
    growth: float = 0.7
    """Increase in cell size for each unit of distance from a copper edge."""
    depth_growth: float = 0.7
    thin_layer: float = 0.0
    """Layers thinner than this share of a cell, such as copper, are split only at every second level."""
    gap_decay: float = 4.5
    """Air on each side, in decay lengths of the slowest higher Floquet order."""
    time_tolerance: float = 2e-4
    """A run stops when S moves by less than this."""
    angle_tolerance: float = 5e-4
    """Bloch vectors are added until one more moves S by less than this."""
    max_snapshots: int = 240
    max_runs: int = 24
    """Bloch vectors at one level."""
    scouts: int = 3
    """The first level is cheap, so it runs at least this many Bloch vectors to find any narrow resonance."""


PRESETS: dict[str, Settings] = {
    "draft": Settings((1, 2), (), 0.05, 2e9, thin_layer=0.45, time_tolerance=5e-4, angle_tolerance=2e-3),
    "normal": Settings((1, 2), (3, 4, 6), 0.008, 2e10, thin_layer=0.45),
    "fine": Settings((1, 2, 4), (6, 8), 0.003, 4e10, thin_layer=0.45, time_tolerance=1e-4, angle_tolerance=3e-4),
}

COARSE = Settings((1,), (), 2.0, 2e9, thin_layer=0.45, time_tolerance=2e-3, angle_tolerance=1e-2)
"""The first mesh alone, for searching. It has no estimate of its error."""


def settings_for(accuracy: Accuracy | Settings, memory: float | None = None) -> Settings:
    """``memory`` is the user's cap, in GB."""
    if not isinstance(accuracy, Settings) and accuracy not in PRESETS:
        raise InputError(f"accuracy: got {accuracy!r}, wanted one of {', '.join(PRESETS)}")
    settings = accuracy if isinstance(accuracy, Settings) else PRESETS[accuracy]
    return settings if memory is None else replace(settings, memory=memory * 1e9, is_capped=True)
