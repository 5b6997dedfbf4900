"""The report in a real browser, the whole span of a filter with distant bands, and board files through a run."""

import json
import re
import shutil
import zipfile

import numpy as np
import pytest
import skrf
from playwright.sync_api import sync_playwright
from pytest import approx
from support import BOTH, allangle, rows, save, sheet, slab, spare_the_trial

from analysis.metrics import number
from solver.solve import solve
from unitcells.cellfile import from_document, read_cell
from unitcells.files.text import read_yaml
from workflow.design.reading import read_design
from workflow.report.numbers import as_made, units_of, within_error

TITLE = "Low pass </script><b>&"


def low_pass(**keys):
    """Wide strips, with a resistor across each gap. Its bands are too far apart for one solve."""
    resistor = {"rect": [-0.5, 0.5, 1.3, 1.7], "along": "y", "parallel": {"R": 5000}}
    strips = sheet("strip", options={"rotate": 90, "lumped": [resistor]}, width="w")
    limits = [
        {"of": "t_db", "min": -1.5, "band": [1, 2], "max_angle": 20},
        {"of": "t_db", "max": -3, "band": [24, 26]},
    ]
    return {
        "title": TITLE,
        "polarization": "TE",
        "azimuth": 0,
        "goal": {"kind": "spec", "limits": limits},
        "period": [1, 3],
        "stack": [strips, slab(0.8)],
        "free": {"w": {"choices": [2.6]}},
        "tolerances": {"etch": 0, "eps_r": 0, "thickness": 0, "parts": {"R": "2%"}},
        "panel": [6, 13],
        "plots": {"dpi": 50},
    } | keys


def run(folder, *targets):
    return allangle("run", "f.yaml", *targets, "--config", "accuracy=draft", cwd=folder)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filter")
    spare_the_trial(folder)
    save(folder / "f.yaml", low_pass())
    done = run(folder, "all", "boards")
    assert done.returncode == 0, done.stderr
    return folder / "results/f"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def opened(browser):
    """Opens a page. A script's error, or a request for anything but the page itself, fails the test."""
    page, faults = browser.new_page(viewport={"width": 1000, "height": 900}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))

    def open_page(path):
        page.goto(path.as_uri())
        page.locator("#explorer-plot .scatterlayer").first.scroll_into_view_if_needed()
        return page

    yield open_page
    page.close()
    assert faults == []


def traces(page):
    return page.evaluate("document.getElementById('explorer-plot').data")


def test_each_touchstone_file_covers_the_whole_span_and_is_right_between_the_bands(results):
    names = sorted(path.name for path in (results / "touchstone").glob("f*"))
    assert names == [f"f_TE_{angle}deg.s2p" for angle in (0, 10, 15, 20, 5)]
    network = skrf.Network(results / "touchstone/f_TE_20deg.s2p")
    assert network.f[0] <= 1e9 and network.f[-1] >= 26e9
    assert (network.f[1:] / network.f[:-1]).max() < 1.015

    between = np.searchsorted(network.f, 12e9)
    document = read_yaml(results / "final.yaml") | {"frequencies": network.f[between] / 1e9, "angles": 20}
    direct = solve(*from_document(document), "draft")
    assert network.s[between] == approx(direct.scattering[0, 0], abs=0.01)

    drawn = [float(row["freq_ghz"]) for row in rows(results / "tables/limits.csv") if row["side"] == "max"]
    assert (np.divide(drawn[1:], drawn[:-1]).max(), min(drawn) <= 1) == (approx(1, abs=0.015), True)


def test_the_plots_show_the_tables_values_and_follow_the_menus(results, opened):
    page = opened(results / "report.html")
    assert page.locator("h1").inner_text() == TITLE
    assert [trace["y"] for trace in traces(page) if trace["name"] == "limit"] == [
        approx([-1.5, -1.5]),
        approx([-3, -3]),
    ]

    page.select_option("select[name=at-theta_deg]", label="20°")
    page.select_option("select[name=lower]", label="Phase of transmission (°)")
    level, limit, phase = traces(page)
    table = [row for row in rows(results / "tables/final_coefficients.csv") if row["theta_deg"] in ("20", "20.0")]
    assert (level["name"], limit["x"]) == ("TE, 20°", [1, 2])
    assert level["x"] == approx([float(row["freq_ghz"]) for row in table])
    assert level["y"] == approx([float(row["t_db"]) for row in table], rel=1e-4)
    assert phase["y"] == approx([float(row["t_deg"]) for row in table], rel=1e-4)

    page.select_option("select[name=against]", label="Angle")
    assert traces(page)[0]["x"] == approx(np.arange(0, 21, 2.5))


def test_the_cursor_reads_a_value_and_a_drag_zooms(results, opened):
    page = opened(results / "report.html")
    page.select_option("select[name=at-theta_deg]", label="0°")
    area = page.locator("#explorer-plot .nsewdrag").first
    area.hover()
    page.wait_for_selector(".hoverlayer .legendtext")
    frequency = float(page.locator(".hoverlayer .legendtitletext").text_content())
    shown = re.search(r"TE, 0°: (\S+)", page.locator(".hoverlayer .legendtext").text_content())[1]
    curve = traces(page)[0]
    assert float(shown.replace("−", "-")) == approx(np.interp(frequency, curve["x"], curve["y"]), rel=1e-3)

    box = area.bounding_box()
    area.drag_to(
        area,
        source_position={"x": 0.25 * box["width"], "y": 20},
        target_position={"x": 0.5 * box["width"], "y": 150},
        force=True,
        steps=4,
    )
    low, high = page.evaluate("document.getElementById('explorer-plot').layout.xaxis.range")
    assert 4 < low < high < 17


def test_the_text_has_units_and_no_exponents(results, opened):
    page = opened(results / "report.html")
    text = page.locator("body").inner_text()
    assert "2.6 mm" in text and "strip (rotated 90°)" in text
    assert re.search(r"Resistance of parts\s+± 2%", text)
    assert not re.search(r"\b\d+(\.\d+)?e[+−-]\d", text)
    for table in page.locator("table").all():
        angles = re.findall(r"at ([\d.]+)°", " ".join(table.locator("th").all_inner_texts()))
        assert len(angles) == len(set(angles))
    assert page.locator("img[alt='The panel']").evaluate("image => image.naturalWidth") > 500


def test_a_sweep_is_plotted_against_any_of_its_variables(tmp_path, opened):
    spare_the_trial(tmp_path)
    free = {"h": {"sweep": [1, 2, 3]}, "eps": {"sweep": [2, 4]}}
    sweep = {"frequencies": [9, 10, 11], "polarization": BOTH, "angles": 40, "stack": [slab("h", "eps")], "free": free}
    save(tmp_path / "f.yaml", sweep | {"plots": {"dpi": 50}})
    assert run(tmp_path).returncode == 0
    page = opened(tmp_path / "results/f/report.html")
    page.select_option("select[name=against]", label="h")
    page.select_option("select[name=pol]", label="TM")
    page.select_option("select[name=at-eps]", label="4")
    table = rows(tmp_path / "results/f/tables/sweep.csv")
    wanted = [row for row in table if (row["pol"], float(row["eps"]), float(row["freq_ghz"])) == ("TM", 4, 10)]
    assert traces(page)[0]["y"] == approx([float(row["r_db"]) for row in wanted], rel=1e-4)
    assert page.locator(".xtitle").text_content() == "h (mm)"


def test_a_run_remakes_a_lost_board_file_and_keeps_an_edited_archive(results):
    folder, archive = results.parents[1], results / "board/f.zip"
    (results / "board/f-L1.gbr").unlink()
    assert run(folder, "boards").returncode == 0
    assert (results / "board/f-L1.gbr").exists()

    with zipfile.ZipFile(archive, "a") as files:
        files.writestr("my-drawing.txt", "mine")
    save(folder / "f.yaml", low_pass(panel=[8, 13]))
    done = run(folder, "boards")
    assert done.returncode == 2 and "f.zip: was changed after allangle wrote it" in done.stderr
    assert "my-drawing.txt" in zipfile.ZipFile(archive).namelist()


def test_the_yield_varies_the_parts(results):
    sensitivity = json.loads((results / "summary.json").read_text())["tolerance"]["sensitivity"]
    assert list(sensitivity) == ["resistance"]
    assert read_cell(results / "final.yaml")[0].parts[0].circuit.resistance == 5000
    # At low frequencies the sheet is its resistors alone: 5000 Ω across 3 mm in every 1 mm is Y = 0.226.
    admittance = 376.73 * 3 / 5000
    change = 2 / (2 + admittance / 1.02) - 2 / (2 + admittance)
    assert sensitivity["resistance"]["change_of_s_nearest_normal"] == approx(change, rel=0.15)


def test_a_variable_takes_the_unit_of_the_keys_that_use_it(tmp_path):
    part = {"rect": [-0.5, 0.5, 1.3, 1.7], "along": "y", "series": {"R": "r", "C": "c"}}
    stack = [sheet("strip", options={"rotate": 90, "lumped": [part]}, width="fill * p"), slab("h / 2", "eps")]
    free = {
        name: {"choices": [value]} for name, value in {"fill": 0.9, "p": 3, "h": 1, "eps": 3, "r": 9, "c": 1}.items()
    }
    design = read_design(save(tmp_path / "a.yaml", low_pass(period=[1, "p"], stack=stack, free=free)))
    assert units_of(design) == {"fill": "", "p": "mm", "h": "mm", "eps": "", "r": "Ω", "c": "pF"}


def test_numbers_are_rounded_to_their_error_and_their_process():
    assert [number(550.2, 2), number(5.8e7), number(-0.000012), number(12345)] == [
        "550",
        "5.8 × 10⁷",
        "−0.000012",
        "12340",
    ]
    assert [as_made(12.345678, "mm"), as_made(147.26, "Ω"), as_made(45, "°")] == ["12.346 mm", "147 Ω", "45°"]
    assert [within_error(-16.1234, 2.4), within_error(0.64321, 0.013)] == ["−16.1", "0.643"]


def wall(tmp_path, *limits, **keys):
    spare_the_trial(tmp_path)
    save(
        tmp_path / "f.yaml",
        {"azimuth": 0, "goal": {"kind": "spec", "limits": list(limits)}, "plots": {"dpi": 50}} | keys,
    )
    done = run(tmp_path)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_limits_whose_samples_differ_get_a_verdict_with_the_limit_as_it_was_typed(tmp_path):
    first = {"of": "r_db", "max": -15.25, "band": [9.9, 10.1], "max_angle": 45}
    second = {"of": "t_db", "min": -3, "band": 10, "max_angle": 60}
    assert "against a limit of -15.25 dB" in wall(tmp_path, first, second, stack=[slab(7.5, 4)])


def test_a_yield_that_a_direct_solve_contradicts_is_called_uncertain_and_no_line_crosses_a_gap(tmp_path, opened):
    """A thick wall turns the phase so far that a linear model of r and t no longer conserves power."""
    low = {"of": "t_db", "min": -3, "band": [2, 2.5], "max_angle": 20}
    high = {"of": "absorption", "max": 0.045, "band": [27, 28], "max_angle": 20}
    assert "The yield is uncertain" in wall(tmp_path, low, high, stack=[slab(6.2, 3, 0.005)])
    page = opened(tmp_path / "results/f/report.html")
    page.select_option("select[name=at-theta_deg]", label="17.5°")
    assert traces(page)[0]["x"].count(None) == 1
