"""The errors that a user can act on. The command line prints them without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the key, what came and what is wanted."""


class StorageError(InputError):
    """A result file cannot be written, or is damaged."""


@contextmanager
def within(place: object, unchanged: type[InputError] = StorageError) -> Iterator[None]:
    """Put a file name or a key in front of any InputError raised inside, but for those of the kind ``unchanged``."""
    try:
        yield
    except unchanged:
        raise
    except InputError as problem:
        raise InputError(f"{place}: {problem}") from None


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown ``word``: the nearest of ``choices``, or else all of them."""
    known = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower().strip(), known, n=1, cutoff=0.55)
    return f"did you mean {known[nearest[0]]!r}?" if nearest else f"wanted one of {', '.join(known.values())}"
