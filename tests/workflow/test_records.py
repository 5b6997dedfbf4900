"""The JSON records that pass between jobs."""

import json

import pytest
from support import REFERENCE

from unitcells.errors import StorageError
from workflow.design import records


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("records_v1/*.json")), ids=lambda path: path.stem)
def test_version_1_records_open_whole(path):
    record = getattr(records, path.stem).read(path)
    assert json.loads(record.text()) == json.loads(path.read_text())


def test_a_damaged_record_is_named(tmp_path):
    (tmp_path / "a.json").write_text('{"format_version": 1, "wid')
    with pytest.raises(StorageError, match="a.json: is damaged"):
        records.Polish.read(tmp_path / "a.json")
