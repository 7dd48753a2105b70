"""The options of the command line."""

import re
import sys
from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from pathlib import Path
from typing import Any, NoReturn

from .._version import __version__
from ..errors import InputError
from ..settings import KINDS, METHODS, PRECISIONS, PRESETS, WEIGHTINGS
from .figure_arguments import Add, add_figure_options, add_lattice_options

AUTO = "auto"
_FIRST_RUN = "a first run needs no more than these"


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # Before Python 3.14, argparse takes -5:0 and -1e-2 for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """``--window`` takes two words, so that a file's name may follow it. ``auto`` stands for both."""
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            words += ["--window", AUTO] if word == f"--window={AUTO}" else [word]
            if words[-2:] == ["--window", AUTO] and self._subparsers is None:
                words.append(AUTO)
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


class _Joined(Action):
    """Giving the option several times is the same as separating its values by commas."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, value: Any, option: str | None = None
    ) -> None:
        setattr(namespace, self.dest, ",".join(filter(None, (getattr(namespace, self.dest), value))))


def make_parser() -> ArgumentParser:
    parser = _Parser(prog="triqs-avgpade", description="Analytic continuation by averaged Padé approximants.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, usual: str = "") -> ArgumentParser:
        """With the `usual` options, the usage names only these, and the help begins with their group."""
        usage = f"triqs-avgpade {name} {usual} [more options]" if usual else None
        text = summary[0].upper() + summary[1:] + "."
        return commands.add_parser(name, help=summary, description=text, usage=usage, add_help=not usual)

    _add_continue(
        command(
            "continue",
            "continue Matsubara, imaginary-time or Legendre data to the real axis",
            "IN [--key KEY] [--window auto] [-o OUT] [--plot]",
        )
    )
    _add_plot(
        command("plot", "draw a stored result, and print its table", "IN [-o FILE] [--unit NAME] [--lattice]")
    )
    _add_transport(
        command(
            "transport",
            "resistivity, thermopower and optical conductivity from a stored Σ",
            "IN --lattice [--optical MAX] [-o FILE]",
        )
    )
    for own in commands.choices.values():  # argparse would list its own -h above the first group
        own.add_argument_group("help").add_argument("-h", "--help", action="help", help="show this text")

    inspecting = command("inspect", "list an archive's functions and verdicts, or show how a file is read")
    inspecting.add_argument("input", type=Path, metavar="IN", help="a TRIQS archive, or another file")
    _add_reading(inspecting)

    setting_up = command("init-workflow", "set up the Snakemake workflow in a folder")
    setting_up.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    return parser


def window_of(arguments: Namespace) -> Any:
    """--window as the functions take it: two energies, "auto", or None."""
    return AUTO if arguments.window == [AUTO, AUTO] else arguments.window


def _add_continue(parser: ArgumentParser) -> None:
    first = parser.add_argument_group(_FIRST_RUN)
    add = first.add_argument
    add(
        "input",
        type=Path,
        nargs="+",
        metavar="IN",
        help="a TRIQS archive, columns of text, or another program's file; several are runs of one function",
    )
    add(
        "--key",
        help="the function in the archive; a * picks runs (default: the self-energies, or the only one)",
    )
    add(
        "--window",
        type=_energy,
        nargs=2,
        metavar=("MIN", "MAX"),
        help="the range of ω (default: -10 10); '--window auto' chooses it, the grid and eta from the data",
    )
    either = first.add_mutually_exclusive_group().add_argument
    either(
        "-o", "--output", type=Path, metavar="OUT", help="a .h5 or .dat file (default: IN_continued, here)"
    )
    either("--in-place", action="store_true", help="add the result to the input archive")
    add("--plot", nargs="?", const="", metavar="FILE", help="also plot the result (default: OUT as .png)")
    _add_files(parser)
    _add_physics(parser)
    add_figure_options(parser, add, has_input=True)
    _add_ensemble(parser)


def _add_plot(parser: ArgumentParser) -> None:
    add_first = parser.add_argument_group(_FIRST_RUN).add_argument
    _add_results(add_first)
    add_first(
        "-o", "--output", type=Path, metavar="FILE", help="a .png, .pdf or .svg file (default: IN.png, here)"
    )
    add_first("--force", action="store_true", help="replace an existing file")
    add = parser.add_argument_group("another real axis (default: as stored)").add_argument
    add("--window", type=_energy, nargs=2, metavar=("MIN", "MAX"), help="the range of ω, or auto")
    add("--n-w", type=int, metavar="N", help="the number of real frequencies")
    add("--eta", type=float, help="the distance above the axis; 0 is the limit η → 0")
    add_figure_options(parser, add_first, has_input=False)
    _add_series(parser)


def _add_series(parser: ArgumentParser) -> Add:
    add = parser.add_argument_group("a series, of several inputs").add_argument
    add(
        "--against",
        nargs="+",
        metavar=("NAME", "VALUE"),
        help="the parameter, and its value for each input, as in U 1 2 3 (default: T, if that differs)",
    )
    add(
        "--each",
        nargs="+",
        action="append",
        metavar=("OPTION", "VALUE"),
        help="an option with another value for each input, as in mu 0.5 1 1.5 or lattice a.h5 b.h5 c.h5",
    )
    return add


def _add_results(add: Add) -> None:
    add(
        "input",
        type=Path,
        nargs="+",
        metavar="IN",
        help="what 'continue' wrote, or a real-axis Σ in an archive or as text; several are a series",
    )
    add("--key", action=_Joined, help="a result or one block; again, or with a *, for more (default: all)")


def _add_transport(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(_FIRST_RUN).add_argument
    _add_results(add)
    add(
        "--blocks",
        type=lambda text: text.split(","),
        metavar="NAMES",
        help="its blocks along the diagonal of H(k)",
    )
    add("--optical", type=float, metavar="MAX", help="also Re σ(Ω), up to this Ω")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the figure of σ(Ω) or of a series (default: IN_optical.png or series.png, here)",
    )
    add("--title", default="", metavar="TEXT", help="the figure's heading")
    add(
        "--data", type=Path, metavar="FILE", help="write the numbers and their errors to an .npz or .dat file"
    )
    add("--force", action="store_true", help="replace an existing file")
    add_lattice_options(parser, add)
    add = parser.add_argument_group("model studies, in place of --lattice and --h-k").add_argument
    add("--bethe", type=float, metavar="D", help="the Bethe lattice of this half bandwidth")
    add("--transport-function", type=Path, metavar="FILE", help="two columns: ε, and Φ(ε) = ⟨v² δ(ε − εₖ)⟩")
    _add_series(parser)("--table", type=Path, metavar="FILE", help="write the table to a .csv or .tex file")
    add = parser.add_argument_group("seldom needed").add_argument
    add(
        "--unit",
        default="",
        metavar="NAME",
        help="eV, meV, Ry, Ha or K, for T in kelvin (default: the stored one)",
    )
    add("--beta", type=float, help="1/T, for a Σ that does not know it")
    add("--eta", type=float, default=0.0, help="a constant added to −Im Σ of all bands (default: 0)")
    add(
        "--window",
        type=float,
        nargs=2,
        metavar=("MIN", "MAX"),
        help="sum over a real-axis Σ's own ω in it, as DFTTools does",
    )


def _add_files(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("more on the input").add_argument
    add("--iteration", metavar="N|FIRST:LAST", help="one iteration, or several as runs (default: the last)")
    add(
        "--response",
        type=lambda text: text.split(",") if "," in text else text,
        metavar="NAMES",
        help="spin, charge or spin,charge: continue ⟨SᶻSᶻ⟩ or ⟨NN⟩ of CT-SEG's nn_tau, not the matrix",
    )
    add("--n-iw", type=int, metavar="N", help="use no more than the lowest N Matsubara frequencies")
    _add_reading(parser)

    add = parser.add_argument_group("more on the output").add_argument
    add("--output-key", metavar="KEY", help="default: S_w for S_iw, and Sigma_Refreq_0 for Sigma_freq_0")
    add(
        "--write-back",
        action="store_true",
        help="write the file that the input's program reads: Sig.out for eDMFT, sigma_w.npz for DCore",
    )
    add("--force", action="store_true", help="replace an existing key, text file or plot")
    add("--verdicts", action="store_true", help="print the full verdicts below the table")


def _add_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("text, and other programs' files").add_argument
    add(
        "--format",
        metavar="NAME",
        help="edmft, iqist, comdmft, dcore, alps, omegamaxent, spm, w2dynamics or text (default: recognised)",
    )
    add(
        "--columns",
        metavar="NAMES",
        help="what each column is, from wn, re_z, im_z, tau, l, re, im, err, err_re, err_im, block and skip; "
        "as in wn,re,im,err",
    )
    add(
        "--error-file",
        type=Path,
        action="append",
        metavar="FILE",
        help="the errors, in the same columns as the values, as for ΩMaxEnt; once for each input",
    )
    add(
        "--beta",
        type=float,
        help="β, for Legendre coefficients, and for times that do not end at it, or are τ/β",
    )
    add("--statistics", metavar="{fermion,boson}", help="for times and Legendre coefficients")


def _add_physics(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the real axis, in the energy unit of the input").add_argument
    add("--n-w", type=int, metavar="N", help="the number of real frequencies (default: 2001)")
    add("--eta", type=float, help="the distance above the axis (default: 0.01)")

    add = parser.add_argument_group(
        "what is known about the function", "A value is for all blocks, or for one as in up=5.0."
    ).add_argument
    add(
        "--kind",
        type=_block_kind,
        action="append",
        metavar=_choices(KINDS),
        help="signed is for a spectrum that changes sign (default: read from the names and the tail)",
    )
    add(
        "--equivalent",
        type=lambda text: text.split(","),
        action="append",
        metavar="BLOCKS",
        help="blocks that symmetry makes equal, as in up,down, once for each group; or deg_shells",
    )
    add(
        "--symmetric",
        action=BooleanOptionalAction,
        help="whether f(τ) = f(β − τ), as for an autocorrelation (default: the data decide)",
    )
    add("--sharp", action="store_true", help="the spectrum consists of sharp levels, as with Hubbard-I")
    by_block: dict[str, Any] = {"type": _block_numbers, "nargs": "+", "action": "extend"}
    add("--static", **by_block, metavar="VALUE", help="the static part (default: fitted)")
    add("--moments", **by_block, metavar="VALUE", help="the coefficients of 1/z, 1/z², ..., as in 6.25,0")
    add("--errors", **by_block, metavar="VALUE", help="the standard error of Re and Im (default: estimated)")


def _add_ensemble(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the method").add_argument
    add("--preset", metavar=_choices(PRESETS), help="default: auto")
    add("--method", metavar=_choices(METHODS), help="pade (default), or a cross-check")
    add("--poles", action="store_true", help="store each member's poles and residues in the archive")

    add = parser.add_argument_group(
        "the paper's ensemble",
        "Any of these selects it. A RANGE is a number, a list such as 50,60, or FIRST:LAST[:STEP] with both "
        "ends included.",
    ).add_argument
    add("--n0", type=_range, metavar="RANGE", help="the first frequency; 0 or less mirrors, as in -5:0")
    add("--n-points", type=_range, metavar="RANGE", help="M, the frequencies in a fit (default: 50:98:4)")
    add("--n-coefficients", type=_range, metavar="RANGE", help="N, even (default: 50:98:4)")
    add("--weighting", metavar=_choices(WEIGHTINGS), help="default: similar")
    add("--keep-fraction", type=float, metavar="X", help="the share that 'similar' keeps (default: 0.51)")
    add("--max-distance", type=float, metavar="X", help="its cut on Δ_c over the mean Δ_c (default: 1.3)")
    add(
        "--precision", type=_precision, metavar=_choices((*PRECISIONS, "BITS")), help="default: double-double"
    )


def _choices(names: tuple[str, ...]) -> str:
    return "{" + ",".join(names).replace("_", "-") + "}"


def _energy(text: str) -> float | str:
    try:
        return text if text == AUTO else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number; give two of them, or {AUTO}") from None


def _block_kind(text: str) -> tuple[str | None, list[str]]:
    block, _, kind = text.rpartition("=")
    return block or None, [kind]


def _precision(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _range(text: str) -> range | list[int]:
    try:
        if ":" not in text:
            return [int(item) for item in text.split(",")]
        first, last, step = map(int, text.split(":") if text.count(":") == 2 else [*text.split(":"), "1"])
    except ValueError:
        raise ArgumentTypeError(
            f"{text!r} is not a whole number, a list of them or FIRST:LAST[:STEP]"
        ) from None
    if step < 1 or (last != first and first + step > last):
        raise ArgumentTypeError(f"{text!r} does not rise as FIRST:LAST:STEP must; the step comes last")
    return range(first, last + 1, step)


def _block_numbers(text: str) -> tuple[str | None, list[float]]:
    """``"up=1,2"`` as ``("up", [1.0, 2.0])``. The block is None if there is no name."""
    block, _, numbers = text.rpartition("=")
    try:
        return block or None, [float(number) for number in numbers.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number, or a block's name and one as in up=5.0") from None
