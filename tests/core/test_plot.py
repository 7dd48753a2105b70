import numpy as np
import pytest
from known import ETA, OMEGA, Z, two_bands, white

from triqs_avgpade import InputError, continue_data, plot_result

NOISY = two_bands(Z) + white(len(Z), 1e-6)


@pytest.mark.parametrize("settings", [{}, {"preset": "paper-mirror"}, {"method": "tikhonov"}])
def test_the_plot_shows_the_result(tmp_path, settings):
    result = continue_data(Z, NOISY, OMEGA, ETA, **settings)
    spectrum, data, _, members = plot_result(result, tmp_path / "plot.png", title=r"$\bad{ name$").axes
    np.testing.assert_array_equal(spectrum.lines[0].get_ydata(), result.spectrum)
    np.testing.assert_array_equal(data.lines[2].get_ydata(), result.data.imag)
    assert sum(len(points.get_offsets()) for points in members.collections) == len(result.members)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_constant_can_be_plotted_and_a_bad_path_is_refused(tmp_path):
    result = continue_data(Z, np.ones(len(Z)), OMEGA, ETA)
    assert not plot_result(result, tmp_path / "plot.pdf").axes[0].lines[0].get_ydata().any()
    with pytest.raises(InputError, match="Cannot write"):
        plot_result(result, tmp_path / "missing" / "plot.png")
