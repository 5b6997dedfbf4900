"""The choice between the paper's method and the search."""

import pytest
from support import save, sheet, slab, strip_pmc, strip_spec

from unitcells.errors import InputError
from unitcells.files.dimensions import LENGTH
from workflow.design.method import why_searched
from workflow.design.reading import read_design
from workflow.design.tabulated import TabulatedDesign

RANGE = {"mid": {"range": [1.4, 2.6]}}
GRATING = sheet("strip", width="mid")


def design(tmp_path, document):
    return read_design(save(tmp_path / "a.yaml", document), "draft")


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"method": "Search"}, "method: search"),
        ({"free": RANGE}, "each variable as a `sweep`"),
        ({"polarization": ["TE", "TM"]}, "one polarization and one azimuth"),
        ({"azimuth": "all"}, "one polarization and one azimuth"),
        ({"polarization": "TM"}, "only for TE waves"),
        ({"period": ["2 * mid", 6]}, "nothing else free"),
        ({"stack": [slab(3), GRATING, slab(3), {"kind": "ground"}]}, "over a quarter of a wavelength"),
        ({"goal": {"kind": "pmc", "plane": 0}}, "a second one on the front face"),
        ({"goal": "huygens", "stack": [slab(), GRATING, slab()]}, "want three sheets"),
    ],
)
def test_a_design_that_is_searched_has_a_reason(tmp_path, keys, reason):
    searched = design(tmp_path, strip_pmc(**keys))
    assert not isinstance(searched, TabulatedDesign)
    assert reason in why_searched(searched.path, searched.file, "draft")


def test_the_papers_method_is_the_default_where_it_serves_and_can_be_asked_for_with_a_range(tmp_path):
    assert isinstance(design(tmp_path, strip_pmc()), TabulatedDesign)
    tabulated = design(tmp_path, strip_pmc(free=RANGE, method="paper"))
    assert isinstance(tabulated, TabulatedDesign)
    assert tabulated.listed("mid") == [1.4, 1.6, 1.8, 2.0, 2.2, 2.4, 2.6]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (strip_spec(method="paper"), "a.yaml: method: got paper, but a specification has no ideal sheets"),
        (strip_pmc(method="paper", polarization="TM"), "method: got paper, but formulas .* only for TE"),
        (strip_pmc(method="serach"), "method: got 'serach'; did you mean 'search'"),
        (strip_pmc(method="search", goal=None), "method: got search, but a design with no `goal` is a sweep"),
        (strip_pmc(method="search", free={"mid": {"data": "t.csv"}}), "free.mid.data: makes a look-up table, but"),
    ],
)
def test_a_method_that_cannot_serve_is_refused(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        design(tmp_path, document)


def test_a_range_keeps_its_unit_when_it_becomes_a_table(tmp_path):
    free = {"mid": {"range": ["1.4 mm", "2.6 mm"]}}
    assert design(tmp_path, strip_pmc(free=free, method="paper")).file.free["mid"].dimension == LENGTH
