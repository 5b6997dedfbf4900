"""Digests of our code: of what a package runs, blind to comments and docstrings, and of all the files as they are."""

import dis
import hashlib
from collections.abc import Iterator
from pathlib import Path
from types import CodeType

PACKAGES = ("unitcells", "solver", "analysis", "workflow")

_IMPORT = dis.opmap["IMPORT_NAME"]


def source_digest(package: Path) -> str:
    """A digest that changes with any statement of the files that ``imported_code`` finds."""
    codes = imported_code(package)
    essence = _essence(tuple(sorted(codes.items())))
    return hashlib.sha256(essence.encode()).hexdigest()


def files_digest(root: Path) -> str:
    """A digest of every byte of our code, page templates and catalogue under ``root``. It compiles nothing."""
    kinds = "*.py", "*.html", "*.js", "catalogue/*.yaml"
    paths = [path for package in PACKAGES for kind in kinds for path in (root / package).rglob(kind)]
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.relative_to(root).as_posix().encode())
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def imported_code(package: Path) -> dict[str, CodeType]:
    """Each file of the folder ``package``, and each file beside it that those import, directly or through others.

    The keys are paths from the folder that holds the package. Imports inside functions count too.
    """
    root = package.parent
    codes: dict[str, CodeType] = {}
    waiting = list(package.rglob("*.py"))
    while waiting:
        path = waiting.pop()
        name = path.relative_to(root).as_posix()
        if name in codes:
            continue
        codes[name] = compile(path.read_bytes(), name, "exec", optimize=2)  # this level drops the docstrings
        for module in _imports(codes[name], path.parent.relative_to(root).parts):
            waiting += _files_of(module, root)
    return codes


def _imports(code: CodeType, package: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """The parts of each dotted name that ``code`` imports. In ``from a import b``, ``a.b`` may be a module too."""
    if _IMPORT in code.co_code[::2]:
        instructions = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        # An import is preceded by two constants: its number of leading dots, and the names that it takes.
        for dots, names, step in zip(instructions, instructions[1:], instructions[2:], strict=False):
            if step.opcode != _IMPORT:
                continue
            start = package[: len(package) + 1 - dots.argval] if dots.argval else ()
            module = (*start, *filter(None, step.argval.split(".")))
            yield module
            yield from ((*module, name) for name in names.argval or ())
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imports(constant, package)


def _files_of(module: tuple[str, ...], root: Path) -> list[Path]:
    """The files that run when the module is imported. There are none for a library, even one beside our packages."""
    if module[0] not in PACKAGES:
        return []
    files = [root.joinpath(*module[:depth], "__init__.py") for depth in range(1, len(module) + 1)]
    files.append(root.joinpath(*module[:-1], f"{module[-1]}.py"))
    return [path for path in files if path.is_file()]


def _essence(value: object) -> str:
    """Compiled code as text that leaves out its line numbers, and is the same in every process."""
    if isinstance(value, CodeType):
        arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
        return _essence((value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, arguments))
    if isinstance(value, tuple | frozenset):
        parts = [_essence(item) for item in value]
        return f"({','.join(parts if isinstance(value, tuple) else sorted(parts))})"
    return repr(value)
