"""Errors that carry more than their text."""


class OptionError(ValueError):
    """An error that some parameter answers. The command line shows the flags of its `options`."""

    def __init__(self, message: str, *options: str) -> None:
        super().__init__(message)
        self.options = options


class FileError(OptionError):
    """An error whose message already starts with the file's name."""


def options_of(problem: BaseException) -> tuple[str, ...]:
    """Return the parameters that answer an error or a warning, to pass on with a new message."""
    return getattr(problem, "options", ())
