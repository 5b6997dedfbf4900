"""The files from which a panel is made and assembled, and the one archive that holds them for upload.

Beside the archive, files are named by metal layer: L1, L2 and so on. Inside it they have the names and the endings that
KiCad gives, which board houses and viewers recognise. docs/board-files.md lists both.
"""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

from unitcells.board import assembly
from unitcells.board.construction import FACES, CopperLayer
from unitcells.board.drill import drill_file, drill_function
from unitcells.board.dxf_drawing import dxf_drawing
from unitcells.board.gerber import profile_layer, regions_layer
from unitcells.board.job_file import JobEntry, job_file
from unitcells.board.order_note import order_note
from unitcells.board.panel import Panel, PlacedVias
from unitcells.cell import Side

_MASK_MARGIN = 0.05
"""In mm. A solder mask is opened this far round each land, and beyond the outline if a face is to be bare."""

_SIDE_NAMES = {"front": ("Top", "F", "t"), "back": ("Bot", "B", "b")}
"""For each face: its name in the Gerber format, its letter in KiCad's names, and its letter in Protel's endings."""


@dataclass(frozen=True)
class _File:
    """Its name is the export's and an ending: one beside the archive, and one in it. Either may be empty, for none."""

    loose_ending: str
    archived_ending: str
    text: str
    function: str = ""
    """Its .FileFunction, if it is artwork or a drill file."""
    is_negative: bool = False


def panel_files(name: str, panel: Panel) -> dict[str, bytes]:
    """The content of each file, by its name. The archive is NAME.zip."""
    files = [*_metal_layers(panel), *_face_layers(panel), *_drill_files(panel), *_assembly_files(panel)]
    files.append(_File("-outline.gbr", "-Edge_Cuts.gm1", profile_layer(panel.outline), "Profile,NP"))
    files.append(_File("-stackup.txt", "-README.md", order_note(panel)))
    files.append(_File(".dxf", "", dxf_drawing(panel)))
    listed = [JobEntry(name + file.archived_ending, file.function, file.is_negative) for file in files if file.function]
    files.append(_File("", "-job.gbrjob", job_file(name, panel, listed)))

    contents = {name + file.loose_ending: file.text.encode() for file in files if file.loose_ending}
    return contents | {f"{name}.zip": _archive(name, files)}


def _metal_layers(panel: Panel) -> Iterator[_File]:
    construction = panel.construction
    for number, shapes in enumerate(panel.layers, 1):
        is_film = number in construction.films
        if is_film:
            function = f"Other,Resistive film on metal layer {number}"
            yield _File(f"-L{number}.gbr", f"-Film_L{number}.gbr", regions_layer(function, shapes), function)
        if copper := construction.coppers.get(number):
            pads = [placed for placed in panel.vias if number in placed.via.between]
            text = regions_layer(copper.function, [] if is_film else shapes, "Conductor", pads)
            loose = f"-L{number}-lands.gbr" if is_film else f"-L{number}.gbr"
            yield _File(loose, _archived_copper_name(copper), text, copper.function)
    if construction.has_empty_top:
        bare = CopperLayer(number=1, position="Top")
        yield _File("", _archived_copper_name(bare), regions_layer(bare.function, []), bare.function)


def _archived_copper_name(copper: CopperLayer) -> str:
    inner = f"-In{copper.number - 1}_Cu.g{copper.number - 1}"
    return {"Top": "-F_Cu.gtl", "Bot": "-B_Cu.gbl", "Inr": inner}[copper.position]


def _face_layers(panel: Panel) -> Iterator[_File]:
    """Masks and legends are always given, since a house that gets none may put on its usual ones."""
    for face in FACES:
        side, letter, ending = _SIDE_NAMES[face]
        yield _mask(panel, face)
        yield _File("", f"-{letter}_Silkscreen.g{ending}o", regions_layer(f"Legend,{side}", []), f"Legend,{side}")
        if lands := assembly.solder_lands(panel, face):
            text = regions_layer(f"Paste,{side}", lands, "Material")
            yield _File(f"-paste-{face}.gbr", f"-{letter}_Paste.g{ending}p", text, f"Paste,{side}")


def _mask(panel: Panel, face: Side) -> _File:
    """Its image is the openings: the whole face, unless the board was solved with a mask there."""
    side, letter, ending = _SIDE_NAMES[face]
    is_masked = panel.construction.has_mask(face)
    bare = assembly.solder_lands(panel, face) if is_masked else [panel.outline]
    openings = [shape.buffer(_MASK_MARGIN, join_style="mitre") for shape in bare]
    text = regions_layer(f"Soldermask,{side}", openings, "Material", negative=True)
    return _File(f"-mask-{face}.gbr", f"-{letter}_Mask.g{ending}s", text, f"Soldermask,{side}", is_negative=True)


def _drill_files(panel: Panel) -> Iterator[_File]:
    """One for each pair of layers that vias join."""
    construction = panel.construction
    by_ends: dict[tuple[int, int], list[PlacedVias]] = {}
    for placed in panel.vias:
        by_ends.setdefault(placed.via.between, []).append(placed)
    for (first, last), vias in by_ends.items():
        kind = construction.hole_kind(vias[0].via)
        span = "-".join(f"L{construction.coppers[end].number}" for end in (first, last))
        archived = "-PTH.drl" if kind == "through" else f"-{kind}-{span}.drl"
        yield _File(
            f"-L{first}-L{last}.drl", archived, drill_file(vias, construction), drill_function(vias, construction)
        )


def _assembly_files(panel: Panel) -> Iterator[_File]:
    if placed := assembly.placements(panel):
        yield _File("-parts.csv", "", assembly.parts_list(placed))
        yield _File("-bom.csv", "-bom.csv", assembly.bill_of_materials(placed))
    if outer := [placement for placement in placed if not placement.is_embedded]:
        yield _File("-placement.csv", "-placement.csv", assembly.placement_file(outer))


def _archive(name: str, files: list[_File]) -> bytes:
    image = io.BytesIO()
    with zipfile.ZipFile(image, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            if file.archived_ending:
                archive.writestr(name + file.archived_ending, file.text)
    return image.getvalue()
