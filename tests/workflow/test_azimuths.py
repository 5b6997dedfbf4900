"""A board's symmetry in azimuth, the survey of the azimuths that it leaves distinct, and the verdict line."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import BOTH, PEC_GROUND, cell, loaded_dipole, save, sheet, slab, strip_pmc, strip_spec, via

from analysis.arrays import Response, two_port
from analysis.cascade import Cascade
from analysis.goals import read_goal
from analysis.goals.limit import checks_of, shared_symmetry
from analysis.goals.problem import Problem
from analysis.outcome import Outcome
from analysis.search.objectives import least_cost
from analysis.search.survey import AtAzimuth, survey, verdicts_of
from analysis.verdict import deciding, judge_each
from solver.settings import FIRST_MESH
from solver.solve import solve
from unitcells.cell import wavenumber
from unitcells.errors import InputError
from unitcells.waves.azimuths import Symmetry, coupling_azimuths, symmetry_of
from workflow.design.azimuths import OtherAzimuths
from workflow.design.reading import read_design
from workflow.design.records import Final, Search
from workflow.design.searched import SearchedDesign
from workflow.steps import choose_starts, explore, finish, refine
from workflow.store import Request, response_of

HEXAGONAL = {"period": (4, 3.4641), "lattice": "triangular"}
ELL = [[-1, -1], [1, -1], [1, -0.4], [-0.4, -0.4], [-0.4, 1], [-1, 1]]
FLAG = [[-1, -1], [1.4, -1], [1.4, -0.4], [-0.4, -0.4], [-0.4, 0.6], [-1, 0.6]]
PINWHEEL = [[0.2, 1.6, 0.3, 0.8], [-0.8, -0.3, 0.2, 1.6], [-1.6, -0.2, -0.8, -0.3], [0.3, 0.8, -1.6, -0.2]]
TRIANGLE = [[1.2 * math.cos(turn), 1.2 * math.sin(turn)] for turn in np.radians([0, 120, 240])]


def polygon(points):
    return sheet("polygons", points=[points])


def parts_between_patches(along_x, along_y):
    """Square parts, so that only the way in which they conduct tells them apart."""
    lumped = [
        {"rect": [1.7, 2.3, -0.3, 0.3], "along": "x", "series": {"R": along_x}},
        {"rect": [-0.3, 0.3, 1.7, 2.3], "along": "y", "series": {"R": along_y}},
    ]
    return sheet("patch", width=3.4, options={"lumped": lumped})


@pytest.mark.parametrize(
    ("stack", "keys", "turn", "mirror"),
    [
        ([], {}, 0, None),
        ([sheet("patch", width=2)], {}, 90, 0),
        ([sheet("patch", width=2)], {"period": (4, 4.02)}, 180, 0),
        ([sheet("patch", width=2)], {"period": (4, 2.5), "lattice": "triangular"}, 180, 0),
        ([sheet("patch", width=1)], {"period": (4, 2), "lattice": "triangular"}, 90, 0),
        ([sheet("patch", width=2)], HEXAGONAL, 180, 0),
        ([sheet("hexagonal_loop", width=3, trace=0.4)], HEXAGONAL, 60, 0),
        ([polygon(TRIANGLE)], HEXAGONAL, 120, 0),
        ([sheet("strip", width=1)], {}, 180, 0),
        ([sheet("meander", width=2, trace=0.25)], {"period": (4, 1)}, 180, 0),
        ([polygon(ELL)], {}, 360, 45),
        ([polygon(FLAG)], {}, 360, None),
        ([sheet("rectangles", rects=PINWHEEL)], {}, 90, None),
        ([sheet("patch", width=3)], {"vias": [via()]}, 90, 0),
        ([sheet("patch", width=3)], {"vias": [via(y=0.8)]}, 360, 90),
        ([sheet("patch", width=3)], {"vias": [via(x=0.8), via(x=-0.8, diameter=0.6)]}, 360, 0),
        ([sheet("patch", width=3), slab(), sheet("patch", width=2, options={"shift": [2, 2]})], {}, 90, 0),
        ([sheet("patch", width=3), slab(), sheet("patch", width=2, options={"shift": [2, 0]})], {}, 180, 0),
        ([loaded_dipole(R=50)], {}, 180, 0),
        ([parts_between_patches(50, 50)], {}, 90, 0),
        ([parts_between_patches(50, 60)], {}, 180, 0),
    ],
)
def test_the_symmetry_is_that_of_the_lattice_the_metal_the_vias_and_the_parts(stack, keys, turn, mirror):
    board, _ = cell(*stack, slab(), PEC_GROUND, **keys)
    assert symmetry_of(board) == Symmetry(turn, mirror)


@settings(max_examples=4)
@given(x=st.floats(-2, 2, allow_subnormal=False), y=st.floats(-1.7, 1.7, allow_subnormal=False))
def test_a_shift_across_the_cells_walls_changes_no_symmetry(x, y):
    for layer, keys in [(polygon(ELL), {}), (sheet("rectangles", rects=PINWHEEL), {}), (polygon(TRIANGLE), HEXAGONAL)]:
        centred, shifted = (cell(own, slab(), **keys)[0] for own in (layer, layer | {"shift": [x, y]}))
        assert symmetry_of(shifted) == symmetry_of(centred)


def test_a_hairline_slit_breaks_the_symmetry():
    rects = [[-1.5, 1.5, 1, 1.5], [-1.5, 1.5, -1.5, -1], [-1.5, -1, -1, 1], [1, 1.5, -1, -0.001], [1, 1.5, 0.001, 1]]
    board, _ = cell(sheet("rectangles", rects=rects), slab(), period=(10, 10))
    assert symmetry_of(board) == Symmetry(360, 0)


def test_the_sector_is_sampled_once_with_its_mirror_planes():
    assert Symmetry(90, 0).azimuths(15) == [0, 15, 30, 45]
    assert Symmetry(60, 0).azimuths(15) == [0, 15, 90]
    assert Symmetry(90).azimuths(30) == [0, 30, 60]
    assert Symmetry(180, 45).azimuths(45) == [45, 0, 135]
    assert Symmetry(0).azimuths(15) == [0]


def test_a_large_cell_is_also_solved_where_its_lobes_come_in():
    def azimuths(frequency):
        board, _ = cell(sheet("patch", width=2), slab(), period=(8, 7), lattice="triangular")
        return {Symmetry(180, 0).folded(azimuth) for azimuth in coupling_azimuths(board, frequency, 60)}

    assert azimuths(10) == set()
    assert sorted(azimuths(24)) == approx([math.degrees(math.atan(4 / 7)), 90], abs=0.01)


def test_a_cell_too_small_for_a_lobe_is_solved_where_it_feeds_a_guided_wave():
    """At 20 GHz and 30° the first orders need an index of 2.0. Only the thick slab guides so slow a wave."""
    for thickness, expected in ((3, [0, 90, 180, 270]), (0.2, [])):
        board, _ = cell(sheet("patch", width=2), slab(thickness, 10), period=(6, 6))
        assert coupling_azimuths(board, 20, 30) == expected


def limits_of(*limits):
    problem = Problem(Cascade(()), 10, np.zeros(1))
    entries = [{"band": 10, "max_angle": 40} | limit for limit in limits]
    return read_goal({"kind": "spec", "limits": entries}).goal(problem).limits()


@pytest.fixture(scope="module")
def chiral_responses():
    """Of a lossy board of two unlike sheets, whose one mirror is along x."""
    front = sheet("rectangles", rects=[[-1.5, -0.5, -1.5, 1.5], [-0.5, 1.5, -0.5, 0.5]])
    stack = front, slab(1.5, 4, 0.05), sheet("rectangles", rects=[[-0.5, 1.5, -1.5, 1.5]])
    board, waves = cell(*stack, frequencies=[22], angles=[40], polarizations=BOTH)
    assert symmetry_of(board) == Symmetry(360, 0)
    accuracy = replace(FIRST_MESH, time_tolerance=2e-4)
    return {azimuth: solve(board, replace(waves, azimuth=azimuth), accuracy) for azimuth in (30, -30, 210)}


@pytest.mark.parametrize(
    ("of", "polarization", "has_mirror", "is_reciprocal"),
    [
        ("r_db", "TM", True, True),
        ("r_phase", "TE", True, True),
        ("r_db", "RHCP", False, True),
        ("rx_db", "TE", True, False),
        ("tx_db", "TM", True, False),
        ("t_rhcp_db", "TE", False, False),
    ],
)
def test_the_azimuths_that_a_limit_takes_as_alike_are_so_in_the_solver(
    chiral_responses, of, polarization, has_mirror, is_reciprocal
):
    limit, *_ = limits_of({"of": of, "max": -6})
    symmetry = shared_symmetry(Symmetry(360, 0), [limit], [polarization])
    violation = {a: limit.violation(response_of(own, polarization)).item() for a, own in chiral_responses.items()}
    for azimuth, is_alike in ((-30, has_mirror), (210, is_reciprocal)):
        assert symmetry.are_alike(30, azimuth) == is_alike
        assert (abs(violation[azimuth] - violation[30]) < 1e-3) == is_alike


def result(azimuth, r, error=0.001, at_normal=0.0, **more):
    """Against a limit of 0.1 on r."""
    checks = checks_of(limits_of({"of": "r_db", "max": -20}), ["TE"], [azimuth])
    response = Response(np.array([10.0]), np.array([0, 40.0]), two_port([[at_normal, r]], 0, 0), np.full((1, 2), error))
    return AtAzimuth(azimuth=azimuth, verdicts=judge_each(checks, [response]), **more)


def test_a_miss_between_two_azimuths_is_found():
    def solver(azimuth):
        return result(azimuth, 0.04 + 0.063 * math.exp(-(((azimuth - 22) / 22) ** 2)))

    assert all(solver(azimuth).verdicts[0].met for azimuth in (0, 15, 30, 45))
    worst = deciding(verdicts_of(survey(Symmetry(90, 0), [15, 30, 45], solver(0).verdicts, [solver])))
    assert (worst.met, worst.azimuth_deg) == (False, 22.5)


def test_finer_meshes_are_spent_only_where_the_draft_is_in_doubt():
    sizes, repeated = {15: 0.05, 30: 0.05, 45: 0.101}, []

    def fine(azimuth):
        repeated.append(azimuth)
        return result(azimuth, 0.96 * sizes[azimuth])

    solvers = [lambda azimuth: result(azimuth, sizes.get(azimuth, 0.05), error=0.01), fine]
    found = survey(Symmetry(90, 0), list(sizes), result(0, 0.05).verdicts, solvers)
    assert repeated == [45] and deciding(verdicts_of(found)).met_with_error
    sizes[30] = 0.3
    survey(Symmetry(90, 0), list(sizes), result(0, 0.05).verdicts, solvers)
    assert repeated == [45]


@pytest.mark.parametrize("draft_at_15", [0.099, 0.101])
def test_a_doubtful_draft_does_not_stop_the_look_between_azimuths(draft_at_15):
    def fine(azimuth):
        return result(azimuth, {15: 0.095, 22.5: 0.13}.get(azimuth, 0.05))

    def draft(azimuth):
        return result(azimuth, draft_at_15, error=0.01) if azimuth == 15 else fine(azimuth)

    worst = deciding(verdicts_of(survey(Symmetry(90, 0), [15, 30, 45], fine(0).verdicts, [draft, fine])))
    assert (worst.met, worst.azimuth_deg) == (False, 22.5)


def test_a_margin_that_a_finer_mesh_narrows_is_looked_at_again():
    def draft(azimuth):
        return result(azimuth, {22.5: 0.13}.get(azimuth, 0.05), error=0.03 if azimuth == 15 else 0.001)

    solvers = [draft, lambda azimuth: result(azimuth, 0.097)]
    worst = deciding(verdicts_of(survey(Symmetry(90, 0), [15, 30, 45], draft(0).verdicts, solvers)))
    assert (worst.met, worst.azimuth_deg) == (False, 22.5)


def test_a_step_is_halved_only_twice():
    def solver(azimuth):
        return result(azimuth, 0.09999 if azimuth == 15 else 0.05, error=0)

    found = survey(Symmetry(90, 0), [15, 30, 45], solver(0).verdicts, [solver])
    assert [own.azimuth for own in found] == [7.5, 11.25, 15, 18.75, 22.5, 30, 45]


def test_a_refused_finer_solve_leaves_the_drafts_verdict():
    def draft(azimuth):
        return result(azimuth, 0.101 if azimuth == 45 else 0.05, error=0.01)

    def refused(azimuth):
        return AtAzimuth(azimuth=azimuth, verdicts=[], warnings=["not solved: too large"])

    found = survey(Symmetry(90, 0), [15, 30, 45], PASS, [draft, refused, refused])
    outcome = Outcome(PASS, found, all_azimuths=True)
    assert (outcome.verdict.met, outcome.verdict.azimuth_deg) == (False, 45)
    assert outcome.notes == ["azimuth 45°: on a finer mesh, not solved: too large"]


def test_a_goal_for_all_azimuths_is_not_surely_met_if_one_is_unsolved():
    unsolved = [AtAzimuth(azimuth=45, verdicts=[])]
    assert not Outcome(PASS, unsolved, all_azimuths=True).verdict.met_with_error
    assert Outcome(PASS, unsolved).verdict.met_with_error


PASS = result(0, 0.05).verdicts


@pytest.mark.parametrize(
    ("outcome", "standing", "words"),
    [
        (Outcome(PASS, passing=0.97), "good", "goal met: "),
        (Outcome(PASS, [result(45, 0.06)]), "good", "At other azimuths it is met: "),
        (Outcome(PASS, [result(45, 0.06)], all_azimuths=True), "good", "goal met at every azimuth: "),
        (Outcome(PASS, [result(45, 0.3)], all_azimuths=True), "bad", "goal missed: highest reflection -10.5 dB"),
        (Outcome(PASS, [result(45, 0.3)]), "unsure", "goal met at azimuth 0° only: "),
        (Outcome(PASS, [result(45, 0.3)]), "unsure", "TE, azimuth 45°. Add `azimuth: all`"),
        (Outcome(PASS, [result(45, 0.101, error=0.01)]), "unsure", "missed, though not beyond the numerical error"),
        (Outcome(PASS, [result(45, 0.06, diffracted=0.1)]), "unsure", "grating lobe at azimuth 45°"),
        (Outcome(PASS, [AtAzimuth(azimuth=45, verdicts=[])], all_azimuths=True), "unsure", "not be checked at azimuth"),
        (Outcome(PASS, passing=0.48), "unsure", "48% of boards"),
        (Outcome(PASS, warnings=["not converged: still ringing"]), "unsure", "did not converge"),
        (Outcome(result(0, 0.099, error=0.01).verdicts), "unsure", "not beyond the numerical error"),
    ],
)
def test_only_a_pass_with_no_reservation_is_good(outcome, standing, words):
    assert outcome.standing == standing
    assert words in outcome.verdict.text
    assert outcome.verdict.met == (standing != "bad")


def test_a_miss_at_normal_incidence_is_put_down_to_the_turned_field():
    oblique, turned = (Outcome(PASS, [result(90, 0.9, at_normal=r)]).notes[0] for r in (0.05, 0.8))
    assert "polarizer" in turned and "polarizer" not in oblique
    assert all("`azimuth: all`" in note and "`azimuth: 0`" in note for note in (oblique, turned))


def design(tmp_path, document):
    return read_design(save(tmp_path / "a.yaml", document), "draft")


def spec(*limits, **keys):
    entries = [{"of": "r_db", "max": -20, "band": 10} | limit for limit in limits]
    document = strip_spec(goal={"kind": "spec", "limits": entries}, period=["p", "p"])
    document.pop("azimuth", None)
    return document | {"stack": [sheet("patch", width="w + 1"), slab()]} | keys


OBLIQUE = {"max_angle": 45}


@pytest.mark.parametrize(
    ("document", "searched", "others"),
    [
        (spec(OBLIQUE), (0,), [15, 30, 45]),
        (spec(OBLIQUE, azimuth=0), (0,), []),
        (spec(OBLIQUE, azimuth=[0, 20]), (0, 20), []),
        (spec(OBLIQUE, azimuth="all"), (0, 45), [15, 30]),
        (spec(OBLIQUE | {"band": 35}, azimuth=" ALL"), (0, 45), [7.5, 15, 22.5, 30, 37.5]),
        (spec(OBLIQUE, azimuth=["all"], period=["p", 4]), (0, 45, 90), [15, 30, 60, 75]),
        (spec(OBLIQUE, azimuth="all", stack=[slab("w")]), (0,), []),
        (spec({}, period=["p", 4]), (0,), []),
        (spec({}, azimuth="all"), (0,), []),
        (spec({}, azimuth="all", period=["p", 4]), (0, 45, 90), [15, 30, 60, 75]),
    ],
)
def test_the_azimuths_of_the_search_and_of_the_final_board(tmp_path, document, searched, others):
    found = design(tmp_path, document)
    assert found.azimuths == searched
    assert OtherAzimuths(found, found.typical).azimuths == others


def test_a_board_that_is_square_only_by_chance_is_searched_as_an_oblong(tmp_path):
    free = {"p": {"range": [3, 7]}, "q": {"range": [3, 7]}, "w": {"range": [0.05, 1]}}
    assert design(tmp_path, spec(OBLIQUE, azimuth="all", period=["p", "q"], free=free)).azimuths == (0, 45, 90)


def test_with_all_azimuths_a_grating_lobe_is_avoided_at_each(tmp_path):
    """On this lattice the first lobe comes in at azimuth 32°, which the search does not solve."""
    keys = {"period": ["p", "0.8 * p"], "lattice": "triangular", "grating_lobes": "avoid"}
    limit, values = {"max_angle": 80, "band": 25.8}, {"p": 7, "w": 1}
    assert "Floquet" in design(tmp_path, spec(limit, azimuth="all", **keys)).feasibility.refusal(values)
    assert not design(tmp_path, spec(limit, azimuth=[0, 45, 90], **keys)).feasibility.refusal(values)


def test_the_search_takes_up_an_azimuth_at_which_its_board_misses(tmp_path, monkeypatch):
    """In place of the solver: r is least at one width, and a part that grows with the width vanishes at 0° and 45°."""

    def size(width, azimuth):
        return 0.05 + 0.1 * (width - 0.8) ** 2 + 0.12 * width**2 * math.sin(math.radians(4 * azimuth)) ** 2

    def responses(self, requests, sampling, label, checks=()):
        width = math.sqrt(requests[0].cell.sheets[0][1].metal.area) - 1
        found = []
        for check in checks or self.checks:
            angles = np.array(sampling.angles(check.limit.reach))
            r = np.full((1, len(angles)), size(width, check.azimuth))
            found.append(Response(np.array([10.0]), angles, two_port(r, 1, r), 0 * r))
        return found

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(SearchedDesign, "responses", responses)
    monkeypatch.setattr(Request, "solution", lambda self: SimpleNamespace(warnings=()))
    searched = design(tmp_path, spec(OBLIQUE, azimuth="all", period=[4, 4], free={"w": {"range": [0.1, 1]}}))
    choose_starts.run(searched)
    for batch in range(searched.batches):
        explore.run(searched, str(batch))
    for start in "abcdef":
        refine.run(searched, start)
    finish.run(searched)

    final = Final.of(searched)
    assert size(least_cost(final.search.stages["refined"]).values["w"], 22.5) > 0.1
    assert max(size(final.values["w"], azimuth) for azimuth in range(46)) < 0.1
    assert {15, 30} <= {result.azimuth for result in final.azimuths}
    assert deciding(verdicts_of(final.azimuths)).met


def test_a_magnetic_conductor_has_one_plane_for_all_azimuths(tmp_path, monkeypatch):
    """In place of the solver: a perfect magnetic conductor whose plane lies 0.02 mm deeper for each degree."""

    def responses(self, requests, sampling, label, checks=()):
        angles, found = self.problem.angles, []
        for check in checks or self.checks:
            depth = 1 + 0.02 * check.azimuth
            r = np.exp(-2j * wavenumber(20) * np.cos(np.radians(angles)) * depth)[None]
            found.append(Response(np.array([20.0]), angles, two_port(r, 0 * r, 0 * r), np.zeros(r.shape)))
        return found

    monkeypatch.setattr(SearchedDesign, "responses", responses)
    monkeypatch.setattr(Request, "solution", lambda self: SimpleNamespace(warnings=(), resonances=()))
    pmc = design(tmp_path, strip_pmc(azimuth=None, method="search"))
    nominal = pmc.responses([], None, "")
    results = OtherAzimuths(pmc, pmc.typical, nominal).results(judge_each(pmc.checks, nominal))
    assert results[0].azimuth == 15
    assert results[0].verdicts[0].worst == approx(math.degrees(2 * wavenumber(20) * 0.3), rel=1e-3)


@pytest.mark.parametrize(("keys", "rung"), [({"thorough": False}, 0), ({"thorough": True}, 1), ({"rung": 2}, 2)])
def test_a_search_of_any_age_gives_its_rung_and_opens_whole(keys, rung):
    stored = {"stages": {}, "improving": False, "added": {}, "worst": {}} | keys
    search = Search.model_validate(stored)
    assert search.rung == rung
    assert search.model_dump(by_alias=True, exclude_unset=True) == stored


def test_naming_the_default_azimuth_runs_the_design_again(tmp_path):
    digests = {design(tmp_path, spec(OBLIQUE, azimuth=azimuth)).digest() for azimuth in (None, 0, "all")}
    assert len(digests) == 3


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (spec(OBLIQUE, azimuth="any"), "azimuth: got 'any', wanted `all`"),
        (spec(OBLIQUE, azimuth=["all", 30]), "wanted `all` by itself"),
        (strip_pmc(goal=None, azimuth="all"), "azimuth: got all.*a sweep wants the azimuths of its table"),
    ],
)
def test_azimuths_that_cannot_be_meant_are_refused(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        design(tmp_path, document)
