"""The one exception that bad input raises."""


class DataError(ValueError):
    """The data or a setting cannot be analysed. The message names the cause and the cure."""
