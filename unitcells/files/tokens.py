"""Splitting the text of a number or an expression into its tokens: numbers with their units, names and functions."""

import re
import unicodedata

from unitcells.files.text import FULL_WIDTH

MAX_LENGTH = 1000
"""The most characters in a number or an expression. It keeps huge input from slowing the patterns and the parser."""

DECIMAL = r"(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
"""An unsigned decimal number, such as ``12``, ``1_000``, ``3.``, ``.5`` or ``5.8e7``."""

_UNIT = r"""
    (?![eE][+-]?\d)                # not the exponent of the number before it
    (?: [^\W\d]+ (?:/sq\b)?        # a word, as in mm or ohm/sq
      | [°"″]                      # or the sign for degrees or inches
    )
"""

TOKEN = re.compile(
    rf"""
      # A fraction with a unit, perhaps after a whole number: 1/4 in, 1 1/2 in, 1-1/2 in
      (?: (?P<whole>\d+) (?P<separator>\s+|-) )?
      (?P<numerator>{DECIMAL}) \s*/\s* (?P<denominator>{DECIMAL}) \s* (?P<fraction_unit>{_UNIT})

      # A number, with or without a unit: 30 mil
    | (?P<number>{DECIMAL}) (?: \s* (?P<unit>{_UNIT}) )?

      # A unit after a closing bracket: (n / 4) in
    | \) \s* (?P<bracket_unit>{_UNIT})

      # A function, which only its opening bracket tells from a variable of the same name
    | (?P<function>sqrt|min|max) (?=\s*\()

      # The name of a variable
    | (?P<name>[^\W\d]\w*)
    """,
    re.VERBOSE,
)

_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
"""A fraction that is a single character."""
_FRACTION_SLASH = "\u2044"


def normalised(text: str) -> str:
    """The text with ``1½`` written as ``1 1/2``, and with full-width characters as ASCII."""
    text = _VULGAR_FRACTION.sub(_spelled_out, text)
    return text.translate(FULL_WIDTH).replace(_FRACTION_SLASH, "/").strip()


def _spelled_out(fraction: re.Match[str]) -> str:
    return " " + unicodedata.normalize("NFKC", fraction[0])


def names(text: str) -> set[str]:
    """The words in ``text`` that are neither units nor functions."""
    return _words(text, "name")


def unit_words(text: str) -> set[str]:
    """The words in ``text`` that stand where a unit would, whether or not they are units."""
    return _words(text, "fraction_unit", "unit", "bracket_unit")


def has_unit(text: str) -> bool:
    return bool(unit_words(text))


def _words(text: str, *groups: str) -> set[str]:
    """All that the named ``groups`` of ``TOKEN`` match in ``text``."""
    words: set[str] = set()
    for token in TOKEN.finditer(normalised(text[:MAX_LENGTH])):
        words.update(token[group] for group in groups if token[group])
    return words
