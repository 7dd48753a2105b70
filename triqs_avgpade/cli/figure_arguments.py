"""The options of the figure, which `continue` and `plot` share."""

from argparse import SUPPRESS, ArgumentParser
from pathlib import Path


def add_figure_options(parser: ArgumentParser, has_input: bool) -> None:
    add = parser.add_argument_group("the figure").add_argument
    add(
        "--unit",
        default="",
        metavar="NAME",
        help="the input's energy unit, such as eV, for the axes and the table",
    )
    add(
        "--blocks",
        type=lambda text: text.split(","),
        metavar="NAMES",
        help="draw these blocks only, as in up_0,up_1; in this order they lie along the diagonal of H(k)",
    )
    add(
        "--second-opinion",
        action="store_true",
        help="overlay the paper's preset and maximum entropy" if has_input else SUPPRESS,
    )
    add("--no-diagnostics", action="store_true", help="leave out the row with the fit and the members")
    add("--data", type=Path, metavar="FILE", help="write the curves and their errors to a .dat or .npz file")

    group = parser.add_argument_group(
        "Dyson's equation",
        "Any of these adds A(ω) with its band. A VALUE is one number, or one for each orbital.",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--dos",
        type=Path,
        metavar="FILE",
        help="two columns: energy and density of states (default: an atom)",
    )
    add(
        "--h-k",
        type=Path,
        metavar="FILE",
        help="H(k) as .npy of the shape (n_k, n, n), or a column of energies; also gives A(k, ω)",
    )
    add = group.add_argument
    add("--mu", type=float, help="the chemical potential (default: 0)")
    add("--h-loc", type=float, nargs="+", metavar="VALUE", help="the local levels (default: 0)")
    add("--double-counting", type=float, nargs="+", metavar="VALUE", help="subtracted from Σ (default: 0)")
