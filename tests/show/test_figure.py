from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text
from noisy import BETA, ETA, OMEGA, Z, continued, metal

from triqs_avgpade import (
    ContinuationWarning,
    InputError,
    continue_data,
    plot_result,
    plot_results,
    real_uncertainty,
    spectral_function,
)
from triqs_avgpade.show.plot.maps import k_path

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")


def panel(figure, label):
    return next(axes for axes in figure.axes if axes.get_ylabel().startswith(label))


def curves(axes):
    return [line.get_ydata() for line in axes.lines if len(line.get_xdata()) > 2]


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def top_of_band(axes):
    points = axes.collections[0].get_paths()[0].vertices
    return np.array([points[points[:, 0] == omega, 1].max() for omega in OMEGA])


def test_re_and_im_are_drawn_with_their_bands_and_a_zoom(sigma):
    figure = plot_result(sigma, unit="eV")
    imaginary, real = panel(figure, "−Im Σ(ω) (eV)"), panel(figure, "Re Σ")
    np.testing.assert_array_equal(*curves(imaginary), -sigma.values.imag)
    np.testing.assert_allclose(top_of_band(imaginary), -sigma.values.imag + 2 * sigma.uncertainty)
    np.testing.assert_allclose(
        top_of_band(real), sigma.values.real - sigma.static + 2 * real_uncertainty(sigma)
    )
    low, high = figure.axes[1].get_xlim()
    assert -2 < low == -high < 0
    np.testing.assert_array_equal(curves(panel(figure, "Im Σ(iωₙ)"))[0], sigma.data.imag)
    assert len(plot_result(sigma, diagnostics=False).axes) == len(figure.axes) - 3


def test_equal_blocks_are_drawn_once_and_each_kind_has_its_own_axes(sigma, matrix):
    nu = 2j * np.pi / BETA * np.arange(100)
    results = {"S/up": sigma, "S/down": replace(sigma), "S/eg": matrix}
    results["S/g"] = continue_data(Z, 1 / (Z + 0.5j), OMEGA, ETA)
    results["S/chi"] = continue_data(nu, 2 / (1 - nu**2), OMEGA, ETA)
    figure = plot_results(results)
    assert len(curves(panel(figure, "−Im Σ"))) == 4
    assert any(text.startswith("up, down:   Z = ") for text in texts(figure))
    assert "eg: element 0–1" in texts(figure)
    np.testing.assert_allclose(*curves(panel(figure, "A(ω) = −Im G")), results["S/g"].spectrum)
    assert curves(panel(figure, "Im χ"))[0][OMEGA > 0].min() >= 0


def test_names_and_units_stay_text(sigma, matrix, tmp_path):
    name = r"_$\bad{ <b>name$"
    figure = plot_results({name: sigma, "\x1b\udcff日": matrix}, tmp_path / "a.svg", title=name, unit=r"$\e$")
    assert sum(text.startswith(name) for text in texts(figure)) == 2
    assert r"ω ($\e$)" in texts(figure)
    assert "<b>" not in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_the_second_opinion_is_that_of_the_other_methods(sigma):
    _, paper, maxent = curves(panel(plot_result(sigma, second_opinion=True), "−Im Σ"))
    np.testing.assert_allclose(paper, -continued(metal, preset="paper-mirror").values.imag)
    np.testing.assert_allclose(maxent, -continued(metal, method="maxent").values.imag)


def test_a_method_without_an_answer_is_named():
    short = continue_data(Z[:40], metal(Z[:40]), OMEGA, ETA)
    with pytest.warns(ContinuationWarning, match="no second opinion from the paper's"):
        assert any("(no answer)" in text for text in texts(plot_result(short, second_opinion=True)))


def test_a_and_its_map_over_k(sigma):
    spectrum = spectral_function(sigma, h_k=np.linspace(-1, 1, 5), mu=1.5, full_result=True)
    figure = plot_result(sigma, spectra=spectrum)
    np.testing.assert_array_equal(*curves(panel(figure, "A(ω)")), spectrum.values)
    assert panel(figure, "ω").collections[0].get_array().max() == spectrum.k_resolved.max()


def test_the_panels_of_all_sections_share_their_edges(sigma):
    """The long tick labels of Σ would push its panels to the right of those of A."""
    spectra = {"other": spectral_function(sigma, mu=1.5, full_result=True)}
    figure = plot_results({"up": replace(sigma, values=900 * sigma.values)}, spectra=spectra)
    figure.draw_without_rendering()
    upper, lower = (panel(figure, label) for label in ("−Im Σ", "A(ω)"))
    assert upper.figure is not lower.figure
    np.testing.assert_allclose(upper.get_window_extent().intervalx, lower.get_window_extent().intervalx)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_the_labels_clear_the_ticks_and_stay_on_the_page(sigma, scale):
    figure = plot_result(replace(sigma, values=scale * sigma.values), unit="eV", diagnostics=False)
    figure.draw_without_rendering()
    for axes in figure.axes[::2]:
        label = axes.yaxis.label.get_window_extent()
        bottom, top = axes.get_ylim()  # Matplotlib also lists a tick beyond each end, which it does not draw
        ticks = [tick for tick in axes.get_yticklabels() if bottom <= tick.get_position()[1] <= top]
        assert 0 <= label.x0 < label.x1 < min(tick.get_window_extent().x0 for tick in ticks)


def test_a_k_mesh_is_a_map_along_a_path(sigma):
    results = {f"gf[{k}]": replace(sigma, values=(k + 1) * sigma.values) for k in range(16)}
    axes = panel(plot_results(results, k_dims=(4, 4, 1)), "ω")
    heights = axes.collections[0].get_array().reshape(-1, 7).max(axis=0)
    np.testing.assert_allclose(heights / heights[0] - 1, [0, 4, 8, 9, 10, 5, 0], atol=1e-9)
    assert [label.get_text() for label in axes.get_xticklabels()] == [
        "(0, 0)",
        "(1/2, 0)",
        "(1/2, 1/2)",
        "(0, 0)",
    ]
    assert k_path((12, 1, 1), 12)[0].tolist() == list(range(12))


def test_the_last_panel_has_some_draws_or_the_papers_members(sigma):
    *draws, answer = plot_result(sigma).axes[-1].lines
    np.testing.assert_allclose([line.get_ydata() for line in draws], -sigma.draws[:8].imag)
    np.testing.assert_allclose(answer.get_ydata(), -sigma.values.imag)
    result = continued(metal, preset="paper-mirror")
    members = plot_result(result).axes[-1]
    assert sum(len(points.get_offsets()) for points in members.collections) == len(result.members)
    assert plot_result(continued(metal, method="tikhonov")).axes[-1].get_title().startswith("residuals")


def test_a_constant_can_be_plotted_and_a_bad_path_is_refused(tmp_path):
    result = continue_data(Z, np.ones(len(Z)), np.linspace(1, 2, 5), ETA)
    assert not curves(panel(plot_result(result, tmp_path / "plot.pdf"), "−Im"))[0].any()
    with pytest.raises(InputError, match="Cannot write"):
        plot_result(result, tmp_path / "missing" / "plot.png")
