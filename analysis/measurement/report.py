"""What a fit found, or why it failed, as lines for the user."""

from collections.abc import Iterator
from pathlib import Path

from analysis.measurement.fitting import Fit

_AT_LIMIT = 0.99
"""A quantity that is fitted to this share of its largest error has been stopped there."""


def findings(result: Fit) -> Iterator[str]:
    quantities, errors, spreads = result.unknowns.quantities, result.posterior.errors, result.posterior.spreads
    for n in result.offsets:
        own = quantities[n]
        yield f"{own.name}: {errors[n] * own.prior:+.2f} ± {spreads[n] * own.prior:.2f}{own.unit}"
    yield misfit_line(result)
    for a, b, ratio in result.alike:
        first, second = quantities[a], quantities[b]
        yield (
            f"These data can hardly tell {first.name} from {second.name}: +1{first.unit} of the first with "
            f"{ratio * second.prior / first.prior:+.2g}{second.unit} of the second fits about as well."
        )
    for n in result.unseen:
        yield f"These data say little of the {quantities[n].name}: it is mostly assumed to be near the drawing's."
    if result.alike or result.unseen:
        yield "Together the offsets hold for waves like these. Another angle or polarization may tell them apart."


def misfit_line(result: Fit) -> str:
    return (
        f"The model missed the data by {result.misfit_before:.2g} (rms) as drawn, and by {result.misfit:.2g} as fitted."
    )


def nuisance_table(result: Fit) -> Iterator[str]:
    unknowns, errors, spreads = result.unknowns, result.posterior.errors, result.posterior.spreads

    def row(name: str, value: float, spread: float, prior: float, unit: str) -> str:
        digits = {"": 4, "%": 1}.get(unit, 2)
        found = f"{value:+.{digits}f} ± {spread:.{digits}f}{unit}"
        return f"    {name:<30}{found:<22}prior ±{prior:g}{unit}"

    priors = ", ".join(f"{own.name} ±{own.prior:.3g}{own.unit}" for own in unknowns.quantities if own.is_offset)
    yield f"The priors were {priors}. These nuisance parameters were fitted too, and the spreads allow for them:"
    others = [(n, own) for n, own in enumerate(unknowns.quantities) if not own.is_offset]
    if others:
        yield "  the board"
    for n, own in others:
        yield row(own.name, errors[n] * own.prior, spreads[n] * own.prior, own.prior, own.unit)
    for bench, place in zip(unknowns.benches, unknowns.places, strict=True):
        yield f"  {bench.data.name}"
        values = bench.values(errors[place])
        widths = (bench.values(errors[place] + spreads[place]) - bench.values(errors[place] - spreads[place])) / 2
        for nuisance, value, width in zip(bench.nuisances, values, widths, strict=True):
            if nuisance.prior:
                yield row(nuisance.name, value, width, nuisance.prior, nuisance.unit)


def failure_text(result: Fit, file: Path) -> str:
    reasons = [f"  {reason}" for reason in result.failures]
    advice = (
        f"Check that {file} is the board that was measured, and each file's angle and polarization. If the phases "
        "do not refer to the board's faces, add --magnitudes. If a larger error is expected, widen its --prior."
    )
    for own, error in zip(result.unknowns.quantities, result.posterior.errors[result.unknowns.board], strict=True):
        if abs(error) * own.prior > _AT_LIMIT * own.most:
            advice += (
                f" But no prior takes the {own.name} beyond ±{own.most:.3g}{own.unit}: if it is further off, put its "
                "likely value in the cell file."
            )
    return "\n".join(["the fit failed, so it offers no offsets.", *reasons, advice])
