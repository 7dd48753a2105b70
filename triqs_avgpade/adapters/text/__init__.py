"""Functions as columns of text, in and out.

dialect → table (the numbers) → columns, guess (a role for each column) → axis → read (a Container)

`grid` restores rounded frequencies and times, and `signs` has the tests that tell a column from its numbers.
"""

from .read import TextInput, read_text
from .write import write_text

__all__ = ["TextInput", "read_text", "write_text"]
