"""How the board files name the program that wrote them."""

from importlib import metadata

VENDOR = APPLICATION = "allangle"
VERSION = metadata.version("allangle")
