"""The tutorials' commands run as they are written, at draft accuracy; and the manual's diagrams can be drawn."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from pytest import approx
from support import ALLANGLE, ROOT, png_size, spare_the_trial

import allangle
from analysis.figures.style import saved
from illustrations.diagrams import DIAGRAMS


def followed(page, folder, after_init=""):
    """Write the files that a tutorial says to write, and run its commands. Returns what they printed."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    for name, content in re.findall(r"^Write `(\S+)`\..*?```\w+\n(.*?)```", text, re.DOTALL | re.MULTILINE):
        (folder / name).write_text(content, encoding="utf-8")
    commands = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    script = re.sub(r"^(allangle run(?!.*accuracy).*)", r"\1 --config accuracy=draft", commands, flags=re.MULTILINE)
    script = re.sub(r"^allangle init .*", lambda line: f"{line[0]}\n{after_init}", script, flags=re.MULTILINE)
    spare_the_trial(folder)
    path = {"PATH": f"{Path(ALLANGLE).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-ec", script], cwd=folder, env=os.environ | path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_reproducing_the_paper(tmp_path):
    """The paper's widths are 1.12 and 0.804 mm for the radome, after its tuning, and 0.781 mm for the PMC."""
    assert "quantity,published" in followed("paper.md", tmp_path)
    radome, pmc = (allangle.open_results(tmp_path / "results" / name) for name in ("radome", "pmc"))
    assert radome.summary["widths_mm"]["tuned"] == approx({"top": 1.12, "mid": 0.804}, rel=0.03)
    assert pmc.values["mid"] == approx(0.781, rel=0.01)
    assert radome.summary["verdict"]["final"]["worst"] < -22


def test_designing_a_filter(tmp_path):
    """For one plane of incidence and one polarization, which takes a sixth of the time."""
    one_wave = "sed -i -e 's/^azimuth: all/azimuth: 0/' -e 's/^polarization: .*/polarization: TE/' filter.yaml"
    assert "filter: goal met: " in followed("filter.md", tmp_path, one_wave)
    quoted = re.findall(r"^  - .*", (ROOT / "docs/filter.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert "\n".join(quoted) in (tmp_path / "filter.yaml").read_text(encoding="utf-8")
    assert (tmp_path / "results/filter/board/filter.zip").exists()


def test_bringing_a_cell(tmp_path):
    assert "the archive to upload is results/tee/board/tee.zip" in followed("your-own-cell.md", tmp_path)
    assert allangle.open_results(tmp_path / "results/tee").summary["verdict"]["final"]["worst"] < 3


@pytest.mark.parametrize("name", DIAGRAMS)
def test_each_diagram_is_drawn_at_the_size_that_the_manual_has(tmp_path, name):
    saved(tmp_path / name, DIAGRAMS[name], dpi=130, formats=("png",))
    assert png_size(tmp_path / f"{name}.png") == png_size(ROOT / f"docs/figures/{name}.png")
