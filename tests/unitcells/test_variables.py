"""Variables and arithmetic, and which kind of design a file describes."""

import pytest
from support import save, sheet, slab, strip_pmc, strip_spec

from unitcells.errors import InputError
from unitcells.variables import filled, names_in
from workflow.design.checks import load_designs
from workflow.design.reading import read_design
from workflow.design.searched import SPARSE

VALUES = {"p": 6.0, "gap": 0.5, "front": 2.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("p", 6),
        ("p - gap", 5.5),
        ("2 * (gap + 5 mil)", 1.254),
        ("-p/2 + 1e-1", -2.9),
        ("p * sqrt(3) / 2", 5.196152423),
        ("max(gap, 1) ** 2", 1),
        ("4 * 0.127", 0.508),
        ("30 mil", "30 mil"),
        ("5.8e7 S/m", "5.8e7 S/m"),
        ("pec", "pec"),
    ],
)
def test_arithmetic(text, value):
    assert filled({"thickness": text}, VALUES) == {"thickness": value}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p - gapp", "did you mean 'gap'"),
        ("p - ", "wanted arithmetic such as"),
        ("p ^ 2", r"wanted only names, numbers, brackets, \+ - \* / \*\*"),
        ("p / (gap - 0.5)", "has no value: .*division by zero"),
        ("p ** 9 ** 9 ** 9", "has no value"),
        ("p.real", "wanted only names"),
        ("open('made', 'w') and p", "wanted only names"),
    ],
)
def test_faulty_arithmetic_is_named_and_never_run(text, message):
    with pytest.raises(InputError, match=f"thickness: got .*{message}"):
        filled({"thickness": text}, VALUES)


def test_words_stay_words():
    layer = {"grows": "front", "pattern": "a.py:f", "params": {"hand": "left-handed", "turns": "front * 2"}}
    assert filled(layer, VALUES) == layer | {"params": {"hand": "left-handed", "turns": 4}}
    assert names_in({"grows": "front", "thickness": "5 mil + gap"}, ["front", "gap", "mil"]) == {"gap"}


def test_a_variable_may_stand_for_any_number(tmp_path):
    film = {"kind": "sheet", "pattern": "patch", "params": {"width": "p - g"}, "resistance": "r", "shift": ["-g", 0]}
    free = {
        "p": {"range": [3, 5]},
        "g": {"range": [0.2, 1]},
        "r": {"choices": ["50 ohm"]},
        "h": {"choices": ["20 mil"]},
    }
    design = read_design(
        save(tmp_path / "a.yaml", strip_spec(period=["p", "p"], stack=[film, slab("h", "p")], free=free))
    )
    cell = design.cell({"p": 4, "g": 0.5, "r": 50, "h": 0.508})
    assert (cell.period, cell.stack[0].resistance, cell.stack[0].metal.area) == ((4, 4), 50, 12.25)
    assert (cell.stack[1].thickness, cell.stack[1].eps_r, design.space.choices["h"]) == (0.508, 4, (0.508,))


@pytest.mark.parametrize(
    ("document", "kind"),
    [
        (strip_pmc(), "TabulatedDesign"),
        (strip_pmc(stack=[sheet("patch", width="mid"), slab(), {"kind": "ground"}]), "TabulatedDesign"),
        (strip_pmc(polarization=["TE", "TM"]), "SearchedDesign"),
        (strip_pmc(period=["mid + 1", 3]), "SearchedDesign"),
        (strip_pmc(free={"mid": {"range": [1, 2]}}), "SearchedDesign"),
        (strip_pmc(goal="huygens", stack=[sheet("strip", width="mid"), slab()]), "SearchedDesign"),
        (strip_spec(), "SearchedDesign"),
        (strip_pmc(goal=None), "SweptDesign"),
    ],
)
def test_a_files_keys_decide_its_kind_of_design(tmp_path, document, kind):
    assert type(load_designs({"designs": [save(tmp_path / "a.yaml", document)]})["a"]).__name__ == kind


def limit(**keys):
    return {"goal": {"kind": "spec", "limits": [{"of": "r_db", "max": -20, "band": 20} | keys]}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (limit(of="s11"), r"limits\[1\].of: got 's11'"),
        (limit(max=20), "max: got 20, wanted a level from -100 to 0 dB"),
        (limit(max=None), "wanted `min`, `max` or both"),
        (limit(min=-10), "wanted min below max"),
        (limit(band=[21, 19]), r"band: got .*wanted a frequency, or \[lowest, highest\]"),
        (limit(of="absorption", max=93), "from 0 to 1$"),
        (limit(band=200) | {"grating_lobes": "avoid"}, "Floquet order.*no other values"),
        ({"polarization": "RHCP", "goal": "huygens", "frequency": 20}, "circular waves are for a `spec`"),
        (limit(of="t_db") | {"stack": [sheet("strip", width="w"), slab(), {"kind": "ground"}]}, "nothing passes"),
        ({"angles": [0, 30]}, "give each of its limits a `max_angle`"),
        ({"free": {"p": {"range": [7, 3]}, "w": {"range": [0.2, 1]}}}, r"free.p: range: .*\[least, most\]"),
        ({"free": {"p": {"range": [3, 7], "choices": [4]}, "w": {"range": [0.2, 1]}}}, "wanted one of"),
        ({"rules": {"min_trace": 2}}, "below rules.min_trace.*no other values"),
        ({"goal": None, "frequency": 20}, "free.p: a design with no `goal` is a sweep"),
    ],
)
def test_faults_in_a_specification_are_found_before_any_solve(tmp_path, keys, message):
    with pytest.raises(InputError, match=f"a.yaml: .*{message}"):
        load_designs({"designs": [save(tmp_path / "a.yaml", strip_spec(**keys))]})


def test_limits_share_a_solve_unless_their_bands_lie_far_apart(tmp_path):
    def solves(band):
        limits = [{"of": "r_db", "max": -20, "band": 20, "max_angle": 30}, {"of": "t_db", "max": -3, "band": band}]
        design = read_design(save(tmp_path / "a.yaml", strip_spec(goal={"kind": "spec", "limits": limits})))
        return [max(request.incidence.angles) for request in design.requests(design.example, SPARSE, "draft")]

    assert (solves([8, 10]), solves([2, 3]), solves([25, 30])) == ([30], [30, 0], [30, 0])


def test_a_sweep_may_count_and_may_not_hide_a_column(tmp_path):
    def sweep(name):
        stack = [sheet("interdigital", length=1, fingers=name, trace=0.2, gap=0.2), slab()]
        return save(tmp_path / "a.yaml", strip_pmc(goal=None, stack=stack, free={name: {"sweep": [2, 4, 6]}}))

    assert load_designs({"designs": [sweep("n")]})["a"].points == [{"n": 2}, {"n": 4}, {"n": 6}]
    with pytest.raises(InputError, match="'error', which is a column"):
        read_design(sweep("error"))
