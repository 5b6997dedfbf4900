"""Pictures of reports, taken in a browser."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

_WINDOW = 960, 910
"""In pixels."""

_ONLY_THE_VERDICT_AND_THE_PLOTS = """
body > :not(h1, svg, p.verdict, figure:has(#explorer-plot)), figcaption { display: none; }
body { margin-top: 0; }
"""


def photograph_constructions(report: Path, picture: Path) -> None:
    """The table of the winner and the runners-up."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": _WINDOW[0], "height": _WINDOW[1]})
        page.goto(report.resolve().as_uri())
        page.add_style_tag(content="tr:nth-child(n + 7) { display: none; }")
        page.locator("table:has(th:text('Ideal margin'))").screenshot(path=picture)


def photograph(report: Path, picture: Path) -> None:
    """Its verdict, and its interactive plots with the cursor on a curve."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": _WINDOW[0], "height": _WINDOW[1]})
        page.goto(report.resolve().as_uri())
        page.add_style_tag(content=_ONLY_THE_VERDICT_AND_THE_PLOTS)
        page.select_option("select[name=pol]", label="TE")
        page.select_option("select[name=lower]", label="Reflection (dB)")
        page.locator("#explorer-plot .nsewdrag").first.hover(position={"x": 70, "y": 40})
        page.wait_for_selector(".hoverlayer .legendtext")
        page.screenshot(path=picture)
