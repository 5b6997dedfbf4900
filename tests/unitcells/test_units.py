"""Units, fractions and dimensions; input of absurd size; and walls that need no period."""

import pytest
import yaml
from board_support import write_panel
from pytest import approx
from support import BOTH, PEC_GROUND, allangle, cell, cell_document, loaded_dipole, save, sheet, slab, via

from analysis.cascade import scattering
from solver.solve import solve
from unitcells.cellfile import from_document, read_cell, write_cell
from unitcells.errors import InputError, warn_once
from unitcells.files import dimensions, units
from unitcells.files.dxf import read_dxf
from unitcells.files.yaml_parsing import parse_yaml
from unitcells.variables import filled, names_in
from workflow.design.checks import load_designs

FILM = {"kind": "sheet", "pattern": "solid", "resistance": 300}


def sweep(tmp_path, stack, free, **keys):
    document = {"frequency": 11.8, "period": [5, 5], "stack": stack, "free": free} | keys
    return load_designs({"designs": [save(tmp_path / "a.yaml", document)]})["a"]


@pytest.mark.parametrize(
    ("text", "inches"),
    [
        *[(text, 0.25) for text in ("1/4 in", "1 / 4 inch", '1/4"', "¼ in", "2*1/8 in", "(1/4) in", "1 in / 4")],
        *[(text, 1.5) for text in ("1 1/2 in", "1-1/2 in", "1½in", "1 in + 1/2 in", "3 * (1/2 IN)")],
        ("3/32in", 3 / 32),
        ("1/8 in + 125 mil", 0.25),
    ],
)
def test_a_fraction_of_an_inch_reads_the_same_everywhere(tmp_path, text, inches):
    mm = approx(25.4 * inches)
    board = cell(sheet("patch", width=text), slab(text), period=(50, 50))[0]
    assert (board.stack[0].metal.bounds[2] * 2, board.height) == (mm, mm)
    design = sweep(tmp_path, [slab(text), slab("h")], {"h": {"sweep": {"start": text, "stop": 100, "step": text}}})
    assert design.listed("h")[:2] == approx([25.4 * inches, 50.8 * inches])
    assert design.cell({"h": 1}).stack[0].thickness == mm


def test_a_panels_size_may_be_a_fraction(tmp_path):
    path = save(tmp_path / "a.yaml", cell_document(sheet("patch", 0.035, width=3), slab()))
    done = allangle("export", path, "--size", "1 1/2 in", "3/4in", "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Panel of 38.1 x 19.05 mm" in (tmp_path / "a-stackup.txt").read_text()


def test_a_film_with_no_period_covers_its_panel(tmp_path):
    board = from_document({"frequencies": 10, "stack": [FILM, slab()]})[0]
    write_panel(tmp_path, "a", board, (609.6, 457.2))
    assert "Panel of 609.6 x 457.2 mm, with no pattern" in (tmp_path / "a-stackup.txt").read_text()
    assert read_dxf(tmp_path / "a.dxf", "L1").area == approx((609.6 - 0.4) * (457.2 - 0.4))


def test_a_quarter_inch_salisbury_screen(tmp_path):
    """By transmission lines, a film of 300 ohms a quarter wave over ground reflects 77/677, or -18.9 dB."""
    stack = [FILM | {"resistance": "film"}, slab("1/4 in", 1), {"kind": "ground"}]
    request = sweep(tmp_path, stack, {"film": {"sweep": [300, 377]}}).final_requests({"film": 300})[0]
    assert abs(solve(request.cell, request.incidence, "draft").r()[0, 0]) == approx(76.73 / 676.73, abs=1e-3)


@pytest.mark.parametrize(
    ("key", "text"), [("angles", "0-60 deg"), ("angles", "30/60 deg"), ("frequencies", "10/12 GHz"), ("angles", "0-60")]
)
def test_two_angles_or_frequencies_are_never_read_as_arithmetic(key, text):
    with pytest.raises(InputError, match=f"{key}: got '{text}'"):
        from_document(cell_document(slab()) | {key: text})


@pytest.mark.parametrize(
    ("quantity", "texts", "value"),
    [
        (units.RESISTANCE, ["2 Mohm", "2MΩ", "2 M\u2126", "2 MOhm", "2meg", "2 MEG", "2 megohms", "2000 KOHM"], 2e6),
        (units.RESISTANCE, ["2 mohm", "2 mΩ", "2 mOhm", "2 milliohm"], 2e-3),
        (units.SHEET_RESISTANCE, ["0.5 Mohm/sq", "500 kΩ/sq", "5e5 OHM"], 5e5),
        (units.FREQUENCY, ["900 MHz", "900 mhz", "900 MHZ", "900 Mhz"], 0.9),
        (units.conductivity, ["58 MS/m", "58 ms/m", "5.8e7 S/m"], 5.8e7),
        (units.length(0, 10), ["2 mm", "2 MM", "0.002 M"], 2),
    ],
)
def test_case_matters_only_between_milli_and_mega(quantity, texts, value):
    assert [quantity(text) for text in texts] == approx([value] * len(texts))


def test_an_ambiguous_prefix_is_refused():
    with pytest.raises(InputError, match="got '2 MOHM'.*write Mohm for megohms, or mohm for milliohms"):
        units.RESISTANCE("2 MOHM")


@pytest.mark.parametrize(
    ("read", "text", "value", "meant"),
    [
        (units.FREQUENCY, "900 mHz", 0.9, "MHz"),
        (units.conductivity, "58 mS/m", 5.8e7, "MS/m"),
        (units.INDUCTANCE, "0.001 MH", 1000, "mH"),
        (units.length(0, 9), "2 Mm", 2, "mm"),
        (lambda text: units.parameter(text, units.LENGTHS), "2 Mm", 2, "mm"),
        (lambda text: filled(text, {"w": 1}), "w + 2 Mm", 3, "mm"),
    ],
)
def test_a_prefix_that_can_only_be_a_mistake_of_case_is_read_with_a_warning(caplog, read, text, value, meant):
    warn_once.cache_clear()
    assert read(text) == approx(value)
    assert f"the unit {text.split()[-1]} is read as {meant};" in caplog.text


def test_millisiemens_are_read_as_such_where_that_is_a_conductor():
    assert units.conductivity("2e7 mS/m") == approx(2e4)


VALUES = {"w": 4.0, "h": 2.0, "c": 0.5, "n": 3, "area": 8.0}
KNOWN = {"w": dimensions.LENGTH, "h": dimensions.LENGTH, "c": dimensions.CAPACITANCE}
QUARTERS = ["n/4 in", "2*n/4 in", "(2*n+1)/16 in", "2*(3)/4 in", "2*(n/4 in)", "n**2/4 in", "1 mm + n*n/4 in"]


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("thickness", "sqrt(w * h * 2)", 4),
        ("thickness", "w**2 / h + 1", 9),
        ("thickness", "w**2/4 mm", 4),
        ("thickness", "n**2/3 mm", 3),
        ("thickness", "3 * w / h", 6),
        ("thickness", "area / w", 2),
        ("thickness", "n * 1/4 in - w", 15.05),
        ("thickness", "max(w, 1/4 in, n)", 6.35),
        ("thickness", "n*2/4 in", 38.1),
        ("thickness", "(2*n/4) in", 38.1),
        ("thickness", "area / (2 cm)", 0.4),
        ("eps_r", "1 + w / 2 cm", 1.2),
        ("eps_r", "1 + w / h", 3),
        ("rotate", "n * 10° + 15 deg", 45),
        ("C", "c + 100 fF * w / 1 mm", 0.9),
        ("C", "n + 0.5 pF", 3.5),
        ("R", "n * 1 Mohm + 500 mohm", 3000000.5),
    ],
)
def test_consistent_dimensions_and_bare_numbers_are_accepted(key, text, value):
    assert filled({key: text}, VALUES, KNOWN) == filled({key: text}, VALUES) == {key: approx(value)}


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("thickness", "w + 0.5 pF", "adds a length and a capacitance"),
        ("thickness", "n + 0.5 pF", "which is a capacitance, wanted a length"),
        ("thickness", "n * 0.5 pF", "which is a capacitance, wanted a length"),
        ("thickness", "min(w, 10 deg)", "compares a length and an angle"),
        ("thickness", "w * h", r"mm\^2, wanted a length"),
        ("thickness", "w / h", "a pure number, wanted a length"),
        ("thickness", "1 / (4 in)", r"mm\^-1, wanted a length"),
        *[("thickness", text, "can be read in two ways") for text in QUARTERS],
        ("resistance", "2*n/4 kohm", "can be read in two ways"),
        ("thickness", "2 * c", "wanted a length; free.c is a capacitance"),
        ("thickness", "w + 2 h", "adds a length and an inductance"),
        ("thickness", "2 w", r"write \* w"),
        ("thickness", "w + 1 GHz", "'GHz' is no unit of a length"),
        ("thickness", "w ** h", "a length as an exponent"),
        ("thickness", "w + 1-1/2 in", "a difference or a mixed number"),
        ("thickness", "w / 1/2 in", "add brackets"),
        ("eps_r", "n + 1 mm", "a length, wanted a pure number"),
        ("rotate", "w", "a length, wanted an angle"),
        ("L", "c", "a capacitance, wanted an inductance"),
    ],
)
def test_inconsistent_dimensions_are_refused(key, text, message):
    with pytest.raises(InputError, match=f"{key}: got .*{message}"):
        filled({key: text}, VALUES, KNOWN)


def test_a_users_own_pattern_is_given_no_ambiguous_quotient():
    with pytest.raises(InputError, match="can be read in two ways"):
        filled({"pattern": "mine.py:patch", "params": {"size": "n/4 in"}}, VALUES)


@pytest.mark.parametrize(
    ("stack", "values", "message"),
    [
        ([sheet("patch", width="v")], ["1 pF", "2 pF"], r"stack\[1\]: params: width: got 'v', which is a capacitance"),
        ([slab(1, "v")], [2, "3 mm"], r"eps_r: got 'v', which is a length, wanted a pure number; free.v is a length"),
        ([loaded_dipole(C="v")], ["1 nH"], "C: got 'v', which is an inductance"),
        ([slab("v")], ["1 mm", "2 nH"], "free.v: sweep: got a length and an inductance"),
        ([sheet("patch", width="2 deg"), slab("v")], [1], "width: got '2 deg', wanted a length"),
        ([sheet("interdigital", length=1, fingers="3 mm", trace="v", gap=0.2)], [0.2], "fingers: got '3 mm'"),
    ],
)
def test_a_design_is_refused_if_a_unit_does_not_suit_its_key(tmp_path, stack, values, message):
    with pytest.raises(InputError, match=f"a.yaml: .*{message}"):
        sweep(tmp_path, stack, {"v": {"sweep": values}})


@pytest.mark.parametrize(
    "name", ["lambda", "in", "if", "None", "True", "mil", "h", "f", "m", "e", "e1", "min", "sqrt", "inf", "pec"]
)
def test_a_variable_may_have_any_name(tmp_path, name):
    stack = [slab(name), slab(f"min({name}/4, 1 in) + 2*{name} + 10 mil")]
    design = sweep(tmp_path, stack, {name: {"sweep": ["4 mm"]}})
    assert [layer.thickness for layer in design.cell({name: 4}).stack] == approx([4, 9.254])
    assert names_in("min(sqrt(4), 1 in, 3 mil, 1e1 m)", [name]) == set()


ALIASES = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 14)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ALIASES + "? *a13\n: 1\n", "a list or a mapping as a key"),
        (ALIASES + "b: {*a13 : 1}\n", "a list or a mapping as a key"),
        (ALIASES, "holds more than"),
        ("a: &a [" + "*a, " * 2000 + "]", "holds more than"),
        ("period: [" + "9" * 30_000 + ", 1]", "line 1: period: got a number of 30000 digits"),
        ("a: 1\nb: {c: !!int " + "9" * 30_000 + "}", "line 2: c: got a number of 30000 digits"),
        ("a: w + 0." + "1" * 30_000 + " mm", "a: got a number of 30000 digits"),
        ("? " + "9" * 30_000 + "\n: 1", "got a number of 30000 digits"),
        ("a: " + "1_" * 30_000 + "1", "got 60001 characters"),
        ("a: *" + "b" * 30_000, "undefined alias"),
    ],
    ids=range(10),
)
def test_yaml_of_absurd_size_gets_a_short_refusal(text, message):
    with pytest.raises(InputError, match=f"a.yaml: .*{message}") as refusal:
        parse_yaml(text, "a.yaml")
    assert len(str(refusal.value)) < 200


@pytest.mark.parametrize(
    "value", ["9" * 30_000, "9" * 30_000 + ",5", 10**30_000, "1 mm + " * 9000, [1.5] * 9000], ids=range(5)
)
def test_no_message_echoes_huge_input(value):
    with pytest.raises(InputError, match="thickness: got .*wanted a length") as refusal:
        cell(slab(value))
    assert len(str(refusal.value)) < 1000


def test_a_wall_with_no_pattern_needs_no_period(tmp_path):
    waves = {"frequencies": [0.1, 10, 900], "angles": [0, 70], "polarizations": BOTH, "azimuth": 30}
    board, incidence = from_document({"stack": [slab(0.8, 4.2, 0.014), FILM, slab(6, 1.1), PEC_GROUND], **waves})
    solution, (skin, _, core, _) = solve(board, incidence, "draft"), board.stack
    for f, frequency in enumerate(incidence.frequencies):
        for wave in BOTH:
            exact = scattering([skin, 376.7303 / 300, core], frequency, 70, wave, True)
            assert solution.r(wave)[f, 1] == approx(exact[..., 0, 0].item(), abs=1e-3)
    write_cell(tmp_path / "a.yaml", board, incidence)
    assert "period" not in yaml.safe_load((tmp_path / "a.yaml").read_text())
    assert read_cell(tmp_path / "a.yaml") == (board, incidence)
    assert sweep(tmp_path, [slab("h"), FILM], {"h": {"sweep": [1, 2]}}, period=None).cell({"h": 2}).height == 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"stack": [slab(), sheet("patch", width=0.5)]}, r"stack\[2\] has a pattern"),
        ({"stack": [sheet("solid"), slab(), PEC_GROUND], "vias": [via()]}, "the board has vias"),
    ],
)
def test_anything_that_repeats_needs_its_period(keys, cause):
    with pytest.raises(InputError, match=f"period: is missing, and {cause}"):
        from_document({"frequencies": 10} | keys)


def test_a_missing_multiplication_sign_or_unit_is_named():
    with pytest.raises(InputError, match=r"write \* h"):
        filled({"thickness": "2h"}, {"h": 1})
    with pytest.raises(InputError, match="a fraction needs its unit, as in '1/2 mm'"):
        units.length(0, 10)("1/2")
