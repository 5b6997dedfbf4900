"""Replacing the files of one export as a whole, in a folder that may hold other files too.

A hidden manifest keeps the name and the digest of each file that was written. A file is replaced or removed only if it
still has that digest, so a drawing of the same name, or a note that its owner has edited, is never lost.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from unitcells.errors import InputError, StorageError
from unitcells.files.text import atomic, write_text

FORMAT_VERSION = 1

_SIGNATURES = {
    r"-(L\d+|outline)\.gbr": rb"TF\.GenerationSoftware,allangle",
    r"-L\d+-L\d+\.drl": rb"\AM48\n; #@! TF\.FileFunction,Plated,\d+,\d+,\w+\nMETRIC\n",
    r"-parts\.csv": rb"\Adesignator,value,x_mm,y_mm,rotation_deg,side,layer,",
    r"-stackup\.txt": rb"\APanel of [\d.]+ x [\d.]+ mm",
    r"\.dxf": rb"(?s)\A(?=.*ezdxf)(?=.*\nOUTLINE\r?\n)",
}
"""By the end of its name, what shows that a file comes from a release which wrote no manifest."""


def replace_files(folder: Path, name: str, files: Mapping[str, bytes]) -> None:
    """Write ``files``, and remove the others of the last export of this ``name``. Nothing changes if one is refused.

    A file may lie in a sub-folder, as in ``large/tile-large.zip``. One that is left empty is removed.
    """
    manifest = _manifest(folder, name)
    ours, edited = _earlier_files(folder, name, manifest)
    for file in [*files, *edited]:
        if (folder / file).exists() and file not in ours:
            history = "was changed after allangle wrote it" if file in edited else "was not written by allangle"
            raise InputError(f"{folder / file}: {history}, and would be lost or stale; move it, or export elsewhere")

    digests = {file: [_digest(content)] for file, content in files.items()}
    with ExitStack() as staged:
        for file, content in files.items():
            staged.enter_context(atomic(folder / file)).write_bytes(content)
        # Both sets count as ours until the new one is in place, in case this is interrupted.
        _write_manifest(manifest, {file: [*ours.get(file, []), *digests.get(file, [])] for file in [*ours, *files]})
    for file in ours.keys() - files.keys():
        (folder / file).unlink()
        if (parent := (folder / file).parent) != folder and not parent.is_symlink() and not any(parent.iterdir()):
            parent.rmdir()
    _write_manifest(manifest, digests)


def is_complete(folder: Path, name: str) -> bool:
    """Whether every file of the last export of this ``name`` is still there."""
    manifest = _manifest(folder, name)
    return manifest.is_file() and all((folder / file).exists() for file in _read_manifest(manifest))


def listed_files(folder: Path, name: str) -> list[str]:
    """The paths from the ``folder`` of the files of the last export of this ``name``, whether or not they are there."""
    manifest = _manifest(folder, name)
    return [_within_folder(file) for file in _read_manifest(manifest)] if manifest.is_file() else []


def _within_folder(file: str) -> str:
    """Whatever a manifest says, its files lie in its own folder or in a sub-folder."""
    path = Path(file)
    is_in_sub_folder = len(path.parts) == 2 and not path.is_absolute() and ".." not in path.parts
    return path.as_posix() if is_in_sub_folder else path.name


def _manifest(folder: Path, name: str) -> Path:
    return folder / f".{name}.files.json"


def _earlier_files(folder: Path, name: str, manifest: Path) -> tuple[dict[str, list[str]], list[str]]:
    """The digests of the files that are still as an export left them, and the names of those that are not."""
    if not manifest.is_file():
        return {path.name: [_digest(path.read_bytes())] for path in _unlisted_files(folder, name)}, []
    ours, edited = {}, []
    for listed, digests in _read_manifest(manifest).items():
        file = _within_folder(listed)
        path = folder / file
        if path.is_file() and _digest(path.read_bytes()) in digests:
            ours[file] = digests
        elif path.exists():
            edited.append(file)
    return ours, edited


def _unlisted_files(folder: Path, name: str) -> list[Path]:
    found = []
    for path in filter(Path.is_file, folder.iterdir()) if folder.is_dir() else ():
        for ending, signature in _SIGNATURES.items():
            if re.fullmatch(re.escape(name) + ending, path.name) and re.search(signature, path.read_bytes()):
                found.append(path)
    return found


def _read_manifest(path: Path) -> dict[str, list[str]]:
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] == FORMAT_VERSION:
            return {str(file): list(digests) for file, digests in content["files"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise StorageError(f"{path}: is damaged; delete it and the files of that export, or export elsewhere") from None
    raise InputError(f"{path}: has format version {content['format_version']}, from a later allangle; upgrade it")


def _write_manifest(path: Path, digests: Mapping[str, list[str]]) -> None:
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, "files": digests}, indent=1) + "\n")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
