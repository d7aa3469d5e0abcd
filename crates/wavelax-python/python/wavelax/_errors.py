"""What Wavelax raises."""


class Error(Exception):
    """A failure. `file` and `line` are its place in a deck, or None."""

    def __init__(self, message: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.file = file
        self.line = line


class InputError(Error, ValueError):
    """The deck or the options are wrong."""


class SimulationError(Error):
    """The circuit has no solution that could be found."""


class DeckWarning(UserWarning):
    """Something in a deck was skipped or looks wrong."""
