"""Output that survives its surroundings: a reader that leaves, a terminal that closes, or a locale of ASCII alone."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from pathlib import Path
from typing import Any, TextIO

_SPELLINGS = {
    **{"×": "x", "°": " deg", "±": "+/-", "−": "-", "–": "-", "—": "-", "…": "...", "≤": "<=", "≥": ">=", "≈": "~"},
    **{"µ": "u", "μ": "u", "Ω": "ohm", "→": "->", "·": "*", "‘": "'", "’": "'", "“": '"', "”": '"'},
}
_SPELL_OUT = "allangle-spell-out"


def make_output_safe() -> None:
    """From now on, printing fails only if it is to a file that cannot be written."""
    for number in (0, 1, 2):
        try:
            os.fstat(number)
        except OSError:  # closed by the caller; the next file to be opened would take its place
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    # A stream that a calling program has replaced is left to that program.
    if sys.stdout is sys.__stdout__:
        sys.stdout = safe_stream(1, getattr(sys.stdout, "encoding", "utf-8"))
    if sys.stderr is sys.__stderr__:
        sys.stderr = safe_stream(2, getattr(sys.stderr, "encoding", "utf-8"))


def restart_unless_utf8() -> None:
    """Start this command again in Python's UTF-8 mode if the locale is ASCII, in which few files can be named.

    Jobs inherit the mode. What is printed stays in the encoding that the terminal has.
    """
    if sys.getfilesystemencoding() != "ascii":
        return
    environment = {"PYTHONIOENCODING": "ascii", **os.environ, "PYTHONUTF8": "1"}
    os.execve(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]], environment)


class _Output(io.FileIO):
    """Discards what is written once nobody reads it, so that the command still finishes and writes its files."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as problem:
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())
            is_reader_gone = isinstance(problem, ConnectionError) or problem.errno == errno.EIO
            if is_reader_gone or self.fileno() != 1:  # a failure to write messages has nowhere to be told
                return len(data)
            raise OSError(problem.errno, problem.strerror, "the standard output") from None


def safe_stream(number: int, encoding: str) -> TextIO:
    """A stream to the file descriptor ``number``, which it leaves open."""
    buffer = io.BufferedWriter(_Output(number, "w", closefd=False))
    return io.TextIOWrapper(buffer, encoding, _SPELL_OUT, line_buffering=True)


def _spell_out(problem: UnicodeError) -> tuple[str | bytes, int]:
    """For a character that the terminal's encoding lacks, what an engineer would type in its place."""
    assert isinstance(problem, UnicodeEncodeError)
    character, following = problem.object[problem.start], problem.start + 1
    if "\udc80" <= character <= "\udcff":  # a byte of a file's name that could not be decoded
        return character.encode("utf-8", "surrogateescape"), following
    name = unicodedata.name(character, "")
    greek = name.rpartition(" ")[2].lower() if name.startswith("GREEK") else ""
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _SPELLINGS.get(character) or greek or escaped, following


codecs.register_error(_SPELL_OUT, _spell_out)
