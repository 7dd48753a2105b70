"""Functions as columns of text, in and out."""

from .read import TextInput, read_text, write_text

__all__ = ["TextInput", "read_text", "write_text"]
