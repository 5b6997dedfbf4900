"""The DXF group codes that are read or filtered here. A tag's group code says what its value means."""

RECORD_TYPE = 0
"""Starts a record. Its value is the record's kind, such as LINE, LAYER or SECTION."""
NAME = 2
"""The name of a section, a layer or a block; in an INSERT, the name of the block that it refers to."""
HANDLE = 5
LINE_TYPE = 6
LAYER = 8
LINE_TYPE_SCALE = 48
INVISIBLE = 60
COLOUR = 62
"""In a LAYER record, a negative colour means that the layer is off."""
PAPER_SPACE = 67
FLAGS = 70
SUBCLASS_MARKER = 100
APPLICATION_GROUP = 102
BINARY_DATA = range(310, 320)
EXTENSION_DICTIONARY = 360
LINE_WEIGHT = 370
LAYOUT = 410
TRUE_COLOUR = 420
TRANSPARENCY = 440
COMMENT = 999
FIRST_EXTENDED_DATA = 1000
"""This code and all higher ones hold the private data of applications."""

AXIS_STEP = 10
"""The codes of a point's x, y and z are this far apart, as in 10, 20, 30 or 11, 21, 31."""
