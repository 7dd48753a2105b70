"""What the package raises, warns with and remarks on."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class ContinuationWarning(UserWarning):
    """There is an answer, and a reason to doubt it."""


class Remark(str):
    """A note or a warning that code has to recognise. It is its text, and also says what it is about.

    `topic` is a word such as ``"window"``, and `numbers` are those in the text, with all their digits.
    """

    topic: str
    numbers: tuple[float, ...]

    def __new__(cls, text: str, topic: str = "", numbers: tuple[float, ...] = ()) -> "Remark":
        remark = super().__new__(cls, text)
        remark.topic, remark.numbers = topic, numbers
        return remark


def topic_of(remark: str) -> str:
    return remark.topic if isinstance(remark, Remark) else ""
