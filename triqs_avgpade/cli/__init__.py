"""The command ``triqs-avgpade``."""

import io
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence

from ..errors import InputError
from .arguments import make_parser

__all__ = ["main"]

REFUSED = 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status: 0, or 2 for a refusal."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has β and χ
    try:
        _run(make_parser().parse_args(argv))
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`; the files are written before the report is printed
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as refusal:
        print(f"triqs-avgpade: error: {refusal}", file=sys.stderr)
        return REFUSED
    except MemoryError:
        print("triqs-avgpade: error: Out of memory. Use fewer frequencies or members.", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


def _run(arguments: Namespace) -> None:
    """Run the subcommand. Each imports only what it needs, so that the quick ones stay quick."""
    if arguments.command == "continue":
        from .continue_command import run_continue

        run_continue(arguments)
    elif arguments.command == "plot":
        from .plot_command import run_plot

        run_plot(arguments)
    elif arguments.command == "transport":
        from .transport_command import run_transport

        run_transport(arguments)
    elif arguments.command == "inspect":
        from .inspect_command import describe_file

        print(describe_file(arguments))
    else:
        from ..workflow_setup import init_workflow

        print(init_workflow(arguments.folder))
