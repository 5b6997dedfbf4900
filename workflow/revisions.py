"""Noticing that a design's metal has changed although its file has not.

A pattern of the user's own may depend on anything: other modules, a table that it reads, a DXF drawing. No list of
files is sure to be whole, so the boards themselves are compared. Each job leaves a fingerprint of every board that it
drew. A later run draws those boards again, and if one differs, the design gets a new *revision*, on which all of its
jobs depend. Solves are stored by their content, so only those of boards that did change are made again.
"""

import json
import uuid
from pathlib import Path

from unitcells.files.text import write_text
from workflow.design.design import Design

_FOLDER = Path(".snakemake", "allangle")
"""Beside Snakemake's own records of finished jobs. If those are lost, so is the revision, and nothing is trusted."""


def revision_file(design: Design) -> Path:
    return _FOLDER / design.name / "revision"


def stored_revision(design: Design) -> str:
    """The revision of the last run, or an empty text if there was none."""
    try:
        return revision_file(design).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def current_revision(design: Design) -> str:
    """The stored revision if every board still comes out as it did, and otherwise a new one. Writes nothing."""
    stored = stored_revision(design)
    return stored if stored and _is_unchanged(design) else uuid.uuid4().hex


def adopt_revision(design: Design, revision: str) -> None:
    """Store a revision, and forget the boards of any other. Only the run that holds the lock may do so."""
    if revision == stored_revision(design):
        return
    write_text(revision_file(design), revision)
    for path in _fingerprint_files(design):
        path.unlink()


def write_fingerprints(design: Design, job: str) -> None:
    """Store the fingerprints of the boards that this process has drawn, in place of any from the same ``job``."""
    if design.fingerprints:
        write_text(_FOLDER / design.name / f"{job}.json", json.dumps(design.fingerprints))


def _fingerprint_files(design: Design) -> list[Path]:
    """The files of all the jobs, without the hidden ones, which are still being written."""
    return sorted((_FOLDER / design.name).glob("[!.]*.json"))


def _is_unchanged(design: Design) -> bool:
    for path in _fingerprint_files(design):
        try:
            stored = json.loads(path.read_bytes())
            boards = [(json.loads(values), fingerprint) for values, fingerprint in stored.items()]
        except (OSError, ValueError, AttributeError):
            return False
        if any(design.fingerprint(values) != fingerprint for values, fingerprint in boards):
            return False
    return True
