"""What the package raises and warns with."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class ContinuationWarning(UserWarning):
    """There is an answer, and a reason to doubt it."""
