"""The engine's errors and warnings."""


class Error(RuntimeError):
    """A foreseen failure, such as a full disk."""


class InputError(Error, ValueError):
    """Wrong data or options. The message names the place and the remedy."""


class OutOfMemory(InputError, MemoryError):
    """The work does not fit in the ``memory`` allowed."""


class CoveyWarning(UserWarning):
    """Something doubtful about the data or the result, with what to try next."""
