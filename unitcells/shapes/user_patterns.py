"""A user's own pattern: a function in a Python file, which may import other files of the user's.

All of that code is read afresh for each drawing, and forgotten afterwards. Python's own caches would miss an edit made
while a process lives, or within a second of the last; and would give one pattern the neighbour of another, if the two
neighbours had the same name.
"""

import functools
import inspect
import site
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from unitcells.errors import InputError, suggest
from unitcells.files.text import read_text

_INSTALLED = (*site.getsitepackages(), site.getusersitepackages())
"""Libraries live in these folders, and some add to the module search path as they are imported."""


def load_pattern(path: Path, name: str) -> Callable[..., Any]:
    """The function ``name`` of the file ``path``. Raises InputError if there is none, or if the file fails."""
    module = ModuleType(f"allangle_pattern_{path.stem}")
    module.__file__ = str(path)
    source = read_text(path)
    imports = _UserImports(module, path.parent)
    with imports.activated():
        run_pattern_code(lambda: exec(compile(source, str(path), "exec"), vars(module)))
    functions = {key: value for key, value in vars(module).items() if inspect.isfunction(value)}
    if name not in functions:
        advice = suggest(name, functions) if functions else "it has none"
        raise InputError(f"{path} has no function {name!r}; {advice}")

    @functools.wraps(functions[name])
    def pattern(**params: Any) -> Any:
        with imports.activated():
            return run_pattern_code(functools.partial(functions[name], **params))

    return pattern


def run_pattern_code(action: Callable[[], Any]) -> Any:
    """Run a pattern's code, and report a failure by its line instead of a traceback."""
    try:
        drawn = action()
        return list(drawn) if inspect.isgenerator(drawn) else drawn
    except (InputError, MemoryError):  # a lack of memory must not pass for a board that cannot be drawn
        raise
    except Exception as problem:
        frames = [frame for frame in traceback.extract_tb(problem.__traceback__) if frame.filename != __file__]
        place = f"{frames[0].filename}, line {frames[0].lineno}: " if frames else ""
        raise InputError(f"{place}{type(problem).__name__}: {problem}") from None


class _UncachedLoader(SourceFileLoader):
    """A loader that neither reads nor writes ``__pycache__``."""

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class _UserImports:
    """The modules of one pattern: those in its folder, and in any folder that it adds to the search path.

    Its folder is searched last, so that a file of the user's never hides a library.
    """

    def __init__(self, pattern: ModuleType, folder: Path) -> None:
        self.modules = {pattern.__name__: pattern}
        self.names = {pattern.__name__}
        self.path_before = list(sys.path)
        self.folder = str(folder.resolve())
        self.path = [*sys.path, self.folder]

    @contextmanager
    def activated(self) -> Iterator[None]:
        """The user's modules can be imported inside this context, and only there."""
        sys.path[:] = self.path
        sys.modules.update(self.modules)
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self.modules = {name: sys.modules.pop(name) for name in self.names if name in sys.modules}
            self.path = list(sys.path)
            folders = self._folders()
            sys.path[:] = [entry for entry in sys.path if entry not in folders or entry in self.path_before]
            for entry in folders:
                sys.path_importer_cache.pop(entry, None)  # it holds a listing of the folder

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Python asks this for each module that it has not yet imported. None leaves it to the usual search."""
        spec = PathFinder.find_spec(name, path)
        if spec is None or not self._is_users(spec):
            return None
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _UncachedLoader(name, spec.loader.path)
        self.names.add(name)
        return spec

    def _is_users(self, spec: ModuleSpec) -> bool:
        """Whether a module lies in one of the user's folders, or in a package that does."""
        package, dot, _ = spec.name.partition(".")
        if dot:
            return package in self.names
        folders = {Path(entry).resolve() for entry in self._folders()}
        places = spec.submodule_search_locations or [spec.origin or ""]
        return any(Path(place).parent.resolve() in folders for place in places)

    def _folders(self) -> list[str]:
        """The pattern's own folder, and those that its code has added to the search path."""
        added = [entry for entry in sys.path if entry not in self.path_before]
        return [self.folder, *(entry for entry in added if not str(entry).startswith(_INSTALLED))]
