"""Draw the manual's diagrams. With the folder of a run of the examples, also collect their figures for the gallery."""

import argparse
from pathlib import Path

from analysis.figures.style import saved
from illustrations import gallery, report_picture
from illustrations.diagrams import DIAGRAMS

FIGURES = Path(__file__).parents[1] / "docs" / "figures"

_DPI = 130


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, help="a folder of results, such as results")
    parser.add_argument("-o", "--output", type=Path, default=FIGURES, metavar="FOLDER")
    options = parser.parse_args()
    for name, draw in DIAGRAMS.items():
        saved(options.output / name, draw, dpi=_DPI, formats=("png",))
    if options.results:
        gallery.collect(options.results, options.output)
        if (report := options.results / "filter" / "report.html").exists():
            report_picture.photograph(report, options.output / "report.png")
        if (report := options.results / "spec" / "report.html").exists():  # of the starter with that name
            report_picture.photograph_constructions(report, options.output / "constructions.png")


if __name__ == "__main__":
    main()
