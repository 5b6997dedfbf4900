"""The one exception that means "the user can fix this"."""


class InputError(ValueError):
    """Bad input. The message names the file, the key, what came and what is wanted."""
