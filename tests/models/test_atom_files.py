import numpy as np
import pytest
import yaml

from triqs_avgpade.errors import InputError
from triqs_avgpade.models import Atom, load_atom
from triqs_avgpade.models.coulomb import spin_orbit_matrix

P_SHELL = {"shell": "p", "slater": [4, 2], "beta": 10}


def written(folder, text):
    path = folder / "atom.yaml"
    path.write_text(text)
    return path


def test_levels_couplings_and_spin_orbit_add_up(tmp_path):
    text = yaml.safe_dump(P_SHELL) + "levels: -1\nspin_orbit: 1e-1\ncouplings: [[0, 2, 0.5 + 0.25j]]\n"
    expected = -np.eye(6, dtype=complex) + 0.1 * spin_orbit_matrix(1)
    expected[0, 2], expected[2, 0] = 0.5 + 0.25j, 0.5 - 0.25j
    np.testing.assert_allclose(load_atom(written(tmp_path, text)).h, expected)


def test_the_built_in_spin_orbit_term_has_the_papers_form():
    h = load_atom("Sm").h
    np.testing.assert_allclose(h, -2.205 * np.eye(14) + 0.012 * spin_orbit_matrix(3), atol=1.1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shell": "g"}, "'shell' must be"),
        ({"slater": [1]}, "'slater' must be 2"),
        ({"beta": None}, "'beta' must be"),
        ({"beta": -1}, "beta must be positive"),
        ({"mu": float("nan")}, "NaN"),
        ({"level": 1}, "Unknown entry 'level'"),
        ({"couplings": [[0, 6, 1]]}, "from 0 to 5"),
        ({"couplings": [[0, 1, 1], [1, 0, 1]]}, "twice"),
    ],
)
def test_a_bad_entry_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_atom(written(tmp_path, yaml.safe_dump(P_SHELL | change)))


@pytest.mark.parametrize("text", ["", "shell: [", "shell: p"])
def test_a_broken_file_is_named(tmp_path, text):
    with pytest.raises(InputError, match=r"atom\.yaml"):
        load_atom(written(tmp_path, text))


def test_an_unknown_atom_lists_the_shipped_ones():
    with pytest.raises(InputError, match="Pr, Sm"):
        load_atom("Xx")


def test_h_must_be_hermitian():
    with pytest.raises(InputError, match="Hermitian"):
        Atom(np.array([[0, 1], [0, 0]]), (1.0,), 1.0)
