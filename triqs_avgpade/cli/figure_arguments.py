"""The options of the figure, the table and the lattice, which several commands share."""

from argparse import SUPPRESS, ArgumentParser
from collections.abc import Callable
from pathlib import Path

Add = Callable[..., object]  # `add_argument` of the group with the options of a first run


def add_figure_options(parser: ArgumentParser, add_first: Add, has_input: bool) -> None:
    add_first(
        "--unit",
        default="",
        metavar="NAME",
        help="the input's energy unit, such as eV, for the axes and the table; an archive keeps it",
    )
    add = parser.add_argument_group("the figure and the table").add_argument
    add("--title", default="", metavar="TEXT", help="the figure's heading (default: the function's key)")
    add("--omega-range", type=float, nargs=2, metavar=("MIN", "MAX"), help="the part of the window to draw")
    add(
        "--blocks",
        type=lambda text: text.split(","),
        metavar="NAMES",
        help="these blocks only; in this order they lie along the diagonal of H(k), as in 1,2,2,1,2",
    )
    add(
        "--second-opinion",
        action="store_true",
        help="overlay the paper's preset and maximum entropy" if has_input else SUPPRESS,
    )
    add("--no-diagnostics", action="store_true", help="leave out the row with the fit and the draws")
    add("--no-self-energy", action="store_true", help="draw only what Dyson's equation gives")
    add("--data", type=Path, metavar="FILE", help="write the curves and their errors to a .dat or .npz file")
    add("--table", type=Path, metavar="FILE", help="write the table to a .csv or .tex file")
    if not has_input:
        add("--verdicts", action="store_true", help="print the full verdicts below the table")
    add_lattice_options(parser, add_first)
    _add_maps(parser, has_views=not has_input)


def add_lattice_options(parser: ArgumentParser, add_first: Add) -> None:
    add_first(
        "--lattice",
        nargs="?",
        const="",
        metavar="ARCHIVE",
        help="put Σ on the lattice of DFTTools' or solid_dmft's archive (default: the input)",
    )
    group = parser.add_argument_group("the lattice", "A VALUE is one number, or one for each orbital.")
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
        action="append",
        metavar="FILE",
        help="Wannier90's _hr.dat or _tb.dat, twice for the spins up and down; "
        "or H(k) as .npy of the shape (n_k, n, n), or a column of energies",
    )
    add = group.add_argument
    add("--k-mesh", type=int, nargs=3, metavar="N", help="sum over this mesh (default: until converged)")
    add("--archive-mesh", action="store_true", default=None, help="sum over the archive's own k-points")
    add("--cell", nargs="+", metavar="CELL", help="a .win file, three lengths or nine numbers, in Å")
    add(
        "--orbitals",
        type=int,
        nargs="+",
        action="append",
        metavar="N",
        help="those of --h-k that carry Σ, counted from 0; once for each equivalent site (default: all)",
    )
    add("--mu", type=float, help="the chemical potential (default: the archive's, or 0)")
    add("--h-loc", type=float, nargs="+", metavar="VALUE", help="the local levels (default: 0)")
    add(
        "--double-counting",
        type=float,
        nargs="+",
        metavar="VALUE",
        help="subtracted from Σ (default: the archive's, or 0)",
    )


def _add_maps(parser: ArgumentParser, has_views: bool) -> None:
    add = parser.add_argument_group(
        "bands and the Fermi surface",
        "POINTS are in the reciprocal basis, as in 'G 0 0 0, X 0.5 0 0, M 0.5 0.5 0', or a .win file.",
    ).add_argument
    add("--k-path", metavar="POINTS", help="draw A(k, ω) along this path, and print k_F and v_F")
    add(
        "--fermi-surface",
        nargs="?",
        const="",
        metavar="POINTS",
        help="draw A(k, 0) in the plane of a corner and its two neighbours (default: k₃ = 0)",
    )
    if not has_views:
        return
    add(
        "--orbital-character",
        nargs="*",
        metavar="GROUP",
        help="colour them by orbital, or by groups of orbitals as in xy=0 xz/yz=1,2",
    )
    add = parser.add_argument_group("beside an experiment").add_argument
    add(
        "--fermi-function",
        type=float,
        nargs="?",
        const=True,
        metavar="KT",
        help="multiply the spectra by it, at this k_B T in the energy unit (default: that of the run)",
    )
    add("--resolution", type=float, metavar="FWHM", help="convolve them with a Gaussian in ω")
    add(
        "--edc",
        nargs="+",
        action="extend",
        metavar="POINT",
        help="cuts at a k-point: a label of the path, kF for its Fermi points, or as in 'P 0.3 0 0'",
    )
    add("--mdc", type=float, nargs="+", action="extend", metavar="OMEGA", help="cuts along the path at an ω")
