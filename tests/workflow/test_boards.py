"""Ordering a board: a round trip through the archive for every example, and the commands that export one."""

import zipfile

import numpy as np
import pytest
import shapely
from board_support import artwork_copper
from pytest import approx
from shapely.affinity import translate
from support import ROOT, allangle, png_size, save, sheet, slab, strip_pmc

from unitcells.board.export import panel_files
from unitcells.board.inspection import checked_panel
from unitcells.board.read_back import read_archive
from unitcells.cellfile import read_cell
from unitcells.files.text import read_yaml
from unitcells.shapes import geometry
from workflow.constructions.catalogue import starters
from workflow.design.reading import is_design, read_design

FOLDERS = ("examples/*", "workflow/designs", "workflow/catalogue", "benchmarks/cells", "tests/reference")
FILES = sorted(path for folder in FOLDERS for path in ROOT.glob(f"{folder}/*.yaml"))
EXAMPLES = [path for path in FILES if path.parent.name != "catalogue" or path.stem in set(starters()) - {"spec"}]


def drawn(path):
    if is_design(read_yaml(path)):
        design = read_design(path)
        return design.drawn(design.typical)
    return read_cell(path)[0]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_period_from_the_middle_of_the_archive_is_the_solved_cell(path):
    board = drawn(path)
    panel = checked_panel(board, tuple(np.multiply(board.pitch, 6) + 1))
    archived = read_archive(panel_files("p", panel)["p.zip"])
    layers = [artwork_copper(own) for own in archived.layers if own.function[0] in ("Copper", "Other") and own.polygons]
    assert len(layers) == len(board.sheets) + bool(board.ground)

    origin = min(panel.sites, key=lambda site: np.linalg.norm(site - np.divide(panel.size, 2)))
    period = translate(geometry.rectangle(np.repeat(board.period, 2) * [-0.5, 0.5, -0.5, 0.5]), *origin)
    barrels = [translate(geometry.disc(via.at, via.diameter), *copy) for via in board.vias for copy in board.copies]
    pads = translate(geometry.wrap(shapely.union_all(barrels), board.period), *origin).buffer(0.002)
    for copper, (_, solved) in zip(layers, board.sheets, strict=False):
        difference = copper.intersection(period).symmetric_difference(translate(solved.metal, *origin))
        assert difference.difference(pads).buffer(-2e-6).is_empty
    for via in board.vias:
        nearest = np.argmin(np.linalg.norm(archived.holes[:, :2] - origin - via.at, axis=1))
        assert archived.holes[nearest] == approx([*(origin + via.at), via.diameter - 0.05], abs=1e-4)
    if board.ground:
        assert layers[-1].contains(period)


def sweep(**keys):
    stack = [sheet("patch", width="w"), slab("h")]
    free = {"w": {"sweep": [2, 3]}, "h": {"choices": ["20 mil"]}}
    return {"frequency": 10, "period": [4, 4], "stack": stack, "free": free, "panel": [13, 9]} | keys


def test_one_point_of_a_sweep_can_be_ordered(tmp_path):
    save(tmp_path / "s.yaml", sweep())
    done = allangle("export", "s.yaml", "--set", "w=100mil", "-o", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    top = read_archive((tmp_path / "out/s.zip").read_bytes()).layers[0]
    assert artwork_copper(top).area == approx(6 * 2.54**2)
    assert read_cell(tmp_path / "out/s-cell.yaml")[0].height == approx(0.508)
    assert png_size(tmp_path / "out/s-panel.png")[0] > 1000
    assert "s-job.gbrjob" in zipfile.ZipFile(tmp_path / "out/s.zip").namelist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ([], "wanted a value for w"),
        (["w=4"], "wanted 2 to 3"),
        (["w=2pF"], "a capacitance"),
        (["ww=2"], "not in `free`"),
    ],
)
def test_values_that_do_not_suit_the_design_are_refused(tmp_path, settings, message):
    save(tmp_path / "s.yaml", sweep())
    done = allangle("export", "s.yaml", *(["--set", *settings] if settings else []), "-o", "out", cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("design", "reason"), [(sweep(), "allangle export"), (strip_pmc(), "no `panel`")])
def test_asking_for_boards_that_cannot_be_made_is_an_error(tmp_path, design, reason):
    done = allangle("run", save(tmp_path / "d.yaml", design), "boards", cwd=tmp_path)
    assert done.returncode == 2
    assert "no board files are made" in done.stderr and reason in done.stderr
