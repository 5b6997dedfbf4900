"""The errors that a user can act on. The command line prints them without a traceback."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache

_LONG_WORD = re.compile(r"\d{60,}|[^\s/']{256,}")
"""No number needs so many digits, and no file's name can be so long."""
_LONGEST_MESSAGE = 1200


class InputError(ValueError):
    """Bad input. The message names the file, the key, what came and what is wanted."""

    def __str__(self) -> str:
        return shortened(super().__str__())


class StorageError(InputError):
    """A result file cannot be written, or is damaged."""


def shortened(message: str) -> str:
    """Without the middle of any huge input that it quotes. Its start gives the place, and its end what is wanted."""
    message = _LONG_WORD.sub(lambda word: f"{word[0][:12]}... ({len(word[0])} characters)", message)
    if len(message) <= _LONGEST_MESSAGE:
        return message
    kept = _LONGEST_MESSAGE // 3
    return f"{message[:kept]} ... {message[-kept:]}"


@cache
def warn_once(message: str) -> None:
    """A design builds its cell again for every set of values, but should say each thing only once."""
    logging.getLogger("allangle").warning("%s", shortened(message))


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file name or a key in front of any InputError raised inside, but for a StorageError, which has its own."""
    try:
        yield
    except StorageError:
        raise
    except InputError as problem:
        raise InputError(f"{place}: {problem}") from None


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown ``word``: the nearest of ``choices``, or else all of them."""
    known = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower().strip()[:100], known, n=1, cutoff=0.55)
    return f"did you mean {known[nearest[0]]!r}?" if nearest else f"wanted one of {', '.join(known.values())}"
