"""What a fit found, or why it failed, as lines of text for the user."""

from collections.abc import Iterator
from pathlib import Path

from analysis.measurement.fitting import Fit
from analysis.measurement.posterior import is_at_bound

_DECIMALS = {"": 4, "%": 1}
"""The decimals of a nuisance parameter, by its unit. That with no unit is the loss tangent."""

_USUAL_DECIMALS = 2
"""Those for dB, degrees and mm."""


def findings(result: Fit) -> Iterator[str]:
    """The offsets with their standard deviations, the misfit, and what the data could not decide."""
    parameters, posterior = result.unknowns.parameters, result.posterior
    for n in result.offsets:
        parameter = parameters[n]
        value, spread = posterior.errors[n] * parameter.prior, posterior.spreads[n] * parameter.prior
        yield f"{parameter.name}: {value:+.2f} ± {spread:.2f}{parameter.unit}"
    yield misfit_line(result)
    for n, m, slope in result.correlated_pairs:
        first, second = parameters[n], parameters[m]
        yield (
            f"These data can hardly tell {first.name} from {second.name}: +1{first.unit} of the first with "
            f"{slope * second.prior / first.prior:+.2g}{second.unit} of the second fits about as well."
        )
    for n in result.poorly_determined:
        yield f"These data say little of the {parameters[n].name}: it is mostly assumed to be near the drawing's."
    if result.correlated_pairs or result.poorly_determined:
        yield "Together the offsets hold for waves like these. Another angle or polarization may tell them apart."


def misfit_line(result: Fit) -> str:
    return (
        f"The model missed the data by {result.misfit_as_drawn:.2g} (rms) as drawn, "
        f"and by {result.misfit_as_fitted:.2g} as fitted."
    )


def nuisance_table(result: Fit) -> Iterator[str]:
    """The priors of the offsets, and a row for each nuisance parameter of the board and of each file's bench."""
    parameters = result.unknowns.parameters
    errors, spreads = result.posterior.errors, result.posterior.spreads
    offsets = [parameters[n] for n in result.offsets]
    priors = ", ".join(f"{offset.name} ±{offset.prior:.3g}{offset.unit}" for offset in offsets)
    yield f"The priors were {priors}. These nuisance parameters were fitted too, and the spreads allow for them:"

    if len(offsets) < len(parameters):
        yield "  the board"
    for n, parameter in enumerate(parameters):
        if not parameter.is_offset:
            prior = parameter.prior
            yield _row(parameter.name, errors[n] * prior, spreads[n] * prior, prior, parameter.unit)

    for bench, part in result.unknowns.bench_parts:
        yield f"  {bench.data.name}" + (f", in the state {bench.data.state}" if bench.data.state else "")
        values = bench.values(errors[part])
        # The error of angle is not always linear in its unknown, so a spread is taken as half of the ±1σ interval.
        highs = bench.values(errors[part] + spreads[part])
        lows = bench.values(errors[part] - spreads[part])
        for nuisance, value, spread in zip(bench.nuisances, values, (highs - lows) / 2, strict=True):
            if nuisance.prior:
                yield _row(nuisance.name, value, spread, nuisance.prior, nuisance.unit)


def _row(name: str, value: float, spread: float, prior: float, unit: str) -> str:
    decimals = _DECIMALS.get(unit, _USUAL_DECIMALS)
    found = f"{value:+.{decimals}f} ± {spread:.{decimals}f}{unit}"
    return f"    {name:<30}{found:<22}prior ±{prior:g}{unit}"


def failure_text(result: Fit, file: Path) -> str:
    """The reasons for which a fit of the cell ``file`` failed, and what to try."""
    reasons = [f"  {reason}" for reason in result.failures]
    state = "state, " if result.data[0].state else ""
    advice = (
        f"Check that {file} is the board that was measured, and each file's {state}angle and polarization. If the "
        "phases do not refer to the board's faces, add --magnitudes. If a larger error is expected, widen its --prior."
    )
    errors = result.posterior.errors[result.unknowns.board]
    for parameter, error in zip(result.unknowns.parameters, errors, strict=True):
        if is_at_bound(error * parameter.prior, parameter.most):
            advice += (
                f" But no prior takes the {parameter.name} beyond ±{parameter.most:.3g}{parameter.unit}: if it is "
                "further off, put its likely value in the cell file."
            )
    return "\n".join(["the fit failed, so it offers no offsets.", *reasons, advice])
