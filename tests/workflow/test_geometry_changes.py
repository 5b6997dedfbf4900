"""What makes a design's results out of date, and what a restart remembers."""

import sys

import ezdxf
import pytest
from board_support import write_panel
from pydantic import create_model
from support import save, sheet, slab, strip_pmc, strip_spec, via

from unitcells.cell import Incidence
from unitcells.cellfile import write_cell
from unitcells.errors import InputError
from unitcells.shapes.user_patterns import load_pattern
from workflow import events, revisions
from workflow.cli.progress import DesignProgress
from workflow.design.design import NARROW_KEYS
from workflow.design.keys import DesignFile
from workflow.design.reading import read_design
from workflow.design.searched import SearchedDesign
from workflow.events import Fineness
from workflow.steps import export_board
from workflow.wiring import begin_run

FROM_A_TABLE = """import json, pathlib

def patch(width):
    half = json.loads(pathlib.Path(__file__).with_name("table.json").read_text()).get(str(float(width)), width) / 2
    return [[(-half, -half), (half, -half), (half, half), (-half, half)]]
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sweep(tmp_path, layer):
    free = {"w": {"sweep": [1, 2, 3, 4]}}
    document = {"frequency": 10, "period": [4.05, 4.05], "stack": [layer, slab("w / 4")], "free": free}
    return save(tmp_path / "a.yaml", document)


def revision_after_a_run(path):
    """Each job draws its points, as those of a real run do."""
    revision = begin_run({"a": read_design(path)})["a"]
    for number in range(read_design(path).batches):
        job = read_design(path)
        for values in job.batch(number):
            job.can_be_drawn(values)
        revisions.write_fingerprints(job, f"sweep-{number}")
    return revision


@pytest.mark.parametrize(
    ("table", "is_changed"),
    [('{"1.0": 1.001}', True), ('{"4.0": 3.5}', True), ('{"2.0": 4.0}', True), ('{"2.5": 1, "3.0": 3}', False)],
    ids=["one point moves", "a skipped point can be made", "a point can no longer be made", "no point moves"],
)
def test_a_sweep_follows_the_table_that_its_pattern_reads(tmp_path, table, is_changed):
    (tmp_path / "mine.py").write_text(FROM_A_TABLE)
    (tmp_path / "table.json").write_text("{}")
    path = sweep(tmp_path, sheet("mine.py:patch", width="w"))
    first = revision_after_a_run(path)
    (tmp_path / "table.json").write_text(table)
    assert (revisions.current_revision(read_design(path)) != first) == is_changed
    assert revisions.stored_revision(read_design(path)) == first
    second = revision_after_a_run(path)
    assert (second != first) == is_changed
    assert revisions.current_revision(read_design(path)) == second


def test_a_design_follows_the_metal_of_its_drawing_and_not_the_bytes(tmp_path):
    def draw(radius, remark):
        drawing = ezdxf.new(units=4)
        drawing.modelspace().add_lwpolyline([(-radius, -1), (radius, -1), (radius, 1), (-radius, 1)], close=True)
        drawing.layers.add(remark)
        drawing.saveas(tmp_path / "a.dxf")

    draw(1, "first")
    path = sweep(tmp_path, sheet("dxf", file="a.dxf"))
    first = revision_after_a_run(path)
    draw(1, "second")
    assert revisions.current_revision(read_design(path)) == first
    draw(1.01, "second")
    assert revisions.current_revision(read_design(path)) != first


def test_every_job_depends_on_a_key_that_is_added_to_the_design_file(tmp_path):
    newer = create_model("Newer", __base__=DesignFile, novelty=(int, 0))
    first, second = (SearchedDesign(tmp_path / "a.yaml", newer(**strip_pmc(novelty=n)), "draft") for n in (0, 1))
    assert first.digest() != second.digest()
    assert DesignFile.model_fields.keys() >= NARROW_KEYS


PARTS = {"lumped": [{"rect": [-0.4, 0.4, -0.3, 0.3], "along": "y", "series": {"R": 50}}]}


@pytest.mark.parametrize("lattice", ["rectangular", "triangular"])
def test_boards_come_from_final_yaml_with_the_designs_own_note(tmp_path, lattice):
    (tmp_path / "mine.py").write_text(FROM_A_TABLE)
    (tmp_path / "table.json").write_text("{}")
    stack = [
        sheet("rectangles", 0.018, options=PARTS, rects=[[-0.4, 0.4, -1.5, -0.3], [-0.4, 0.4, 0.3, 1.5]]),
        {"kind": "dielectric", "material": "RO4003C", "thickness": "32 mil"},
        {"kind": "sheet", "pattern": "mine.py:patch", "params": {"width": "w"}, "material": "1 oz copper"},
        {"kind": "dielectric", "material": "RO4450F", "thickness": 0.1, "bondply": True},
        {"kind": "ground", "material": "0.5 oz copper"},
    ]
    keys = {"period": [4, 4], "stack": stack, "free": {"w": {"range": [2, 3.5]}}, "lattice": lattice}
    vias = [via(0, 1, 0.3, (1, 3), clearance=0.2)]
    design = read_design(save(tmp_path / "a.yaml", strip_spec(**keys, vias=vias, panel=[20, 20])))
    drawn = design.drawn({"w": 3.3})
    write_panel(tmp_path / "expected", "a", drawn, (20, 20))
    write_cell(design.folder / "final.yaml", drawn, Incidence((20,)))
    (tmp_path / "table.json").write_text('{"3.3": 2}')
    export_board.run(design)

    def contents(folder):
        files = (path for path in folder.iterdir() if path.suffix in (".txt", ".csv", ".drl", ".gbr"))
        return {path.name: sorted(s for s in path.read_text().splitlines() if "Date" not in s) for path in files}

    assert contents(design.folder / "board") == contents(tmp_path / "expected")


def test_the_best_so_far_survives_a_restart_but_not_a_change_of_the_design(tmp_path, monkeypatch):
    def restart(**keys):
        designs = {"a": read_design(save(tmp_path / "a.yaml", strip_spec(**keys)))}
        begin_run(designs)
        return DesignProgress(designs["a"])

    monkeypatch.setattr(events, "_job", {"design": "a", "step": "refine"})
    restart()
    events.tell_best("-25 dB", violation=-5, fineness=Fineness.COARSE)
    with (tmp_path / "results/a/.best").open("a") as file:
        file.write('{"best": "cut sho')
    progress = restart(plots={"dpi": 60})
    progress.note({"step": "refine", "best": "-12 dB", "violation": 8, "fineness": 0})
    assert progress.best == "-25 dB"
    assert restart(period=["p", 1.1]).best == ""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.mark.parametrize(
    ("pattern", "neighbour"),
    [
        ("from sizes import W\ndef f(): return W", "sizes.py"),
        ("def f():\n    import sizes\n    return sizes.W", "sizes.py"),
        ("def f():\n    from parts.sizes import W\n    yield W", "parts/sizes.py"),
        (
            "import sys, os\nsys.path.insert(0, os.path.dirname(__file__) + '/lib')\nimport sizes\nf = lambda: sizes.W",
            "lib/sizes.py",
        ),
    ],
)
def test_a_pattern_gets_its_own_neighbours_as_they_are_now(tmp_path, pattern, neighbour):
    search_path = list(sys.path)
    for folder, width in (("one", 1), ("two", 2), ("one", 3)):
        write(tmp_path / folder, {"mine.py": pattern, neighbour: f"W = {width}"})
        assert load_pattern(tmp_path / folder / "mine.py", "f")() in (width, [width])
    assert sys.path == search_path and not {"sizes", "parts", "parts.sizes"} & sys.modules.keys()
    assert not list(tmp_path.rglob("__pycache__"))


def test_a_fault_in_a_neighbour_is_told_without_a_traceback(tmp_path):
    write(tmp_path, {"mine.py": "\nimport sizes", "sizes.py": "1 / 0"})
    with pytest.raises(InputError, match=r"mine\.py, line 2: ZeroDivisionError"):
        load_pattern(tmp_path / "mine.py", "f")


def test_two_designs_whose_neighbours_share_a_name_each_get_their_own(tmp_path):
    pattern = "from sizes import W\ndef patch(width): return [[(0, 0), (W, 0), (W, width), (0, width)]]"
    for folder, size in (("one", 1), ("two", 2), ("one", 3)):
        write(tmp_path / folder, {"mine.py": pattern, "sizes.py": f"W = {size}"})
        design = read_design(sweep(tmp_path / folder, sheet("mine.py:patch", width="w")))
        assert design.cell({"w": 1.0}).sheets[0][1].metal.area == pytest.approx(size)
