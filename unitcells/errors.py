"""Errors and warnings that a user can act on. The command line prints them without a traceback."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache

_MAX_MESSAGE_LENGTH = 1200
"""In characters: fifteen lines of a terminal. A longer message loses its middle."""
_KEPT_AT_EACH_END = _MAX_MESSAGE_LENGTH // 3
"""The characters kept at the start of such a message, which gives the place, and at its end, which gives the fix."""
_KEPT_OF_LONG_WORD = 12
"""The characters that are shown of an absurdly long word: enough to find it in the file."""
_MIN_SIMILARITY = 0.55
"""The least similarity, from 0 to 1, at which a word is suggested. At lower values unrelated words are offered."""
_MAX_COMPARED_LENGTH = 100
"""Only this many characters of an unknown word are compared with the choices, so that huge input costs no time."""

_LONG_WORD = re.compile(
    r"""
      \d{60,}          # more digits than any number needs
    | [^\s/']{256,}    # a word that is longer than the name of any file can be
    """,
    re.VERBOSE,
)

NOT_CONVERGED = "not converged"
"""How a solve's warning begins if it missed its tolerance. Warnings are stored as text, and are told apart by this."""


class InputError(ValueError):
    """Bad input. The message names the file, the key, what was given and what is wanted.

    Examples:
        >>> try:
        ...     allangle.make_cell(stack=[{"kind": "dielectric", "material": "FR4"}], frequencies=10)
        ... except allangle.InputError as problem:
        ...     print(problem)
        stack[1]: thickness: is missing, and is required
    """

    def __str__(self) -> str:
        return shortened(super().__str__())


class StorageError(InputError):
    """A result file cannot be written, or is damaged."""


def shortened(message: str) -> str:
    """Cut a message down to a readable length, in case it quotes a huge input."""
    message = _LONG_WORD.sub(_abbreviated, message)
    if len(message) <= _MAX_MESSAGE_LENGTH:
        return message
    return f"{message[:_KEPT_AT_EACH_END]} ... {message[-_KEPT_AT_EACH_END:]}"


def _abbreviated(match: re.Match[str]) -> str:
    word = match[0]
    return f"{word[:_KEPT_OF_LONG_WORD]}... ({len(word)} characters)"


@cache
def warn_once(message: str) -> None:
    """Log a warning unless it has been given already. A design builds its cell again for every set of values."""
    logging.getLogger("allangle").warning("%s", shortened(message))


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put ``place``, a file name or a key, in front of the message of any InputError that is raised inside.

    A StorageError passes unchanged, since it names its own file.
    """
    try:
        yield
    except StorageError:
        raise
    except InputError as problem:
        raise InputError(f"{place}: {problem}") from None


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown ``word``: the most similar of ``choices``, or else a list of them all."""
    spellings = {choice.lower(): choice for choice in choices}
    typed = str(word).lower().strip()[:_MAX_COMPARED_LENGTH]
    nearest = get_close_matches(typed, spellings, n=1, cutoff=_MIN_SIMILARITY)
    if nearest:
        return f"did you mean {spellings[nearest[0]]!r}?"
    return f"wanted one of {', '.join(spellings.values())}"
