"""From a solid_dmft archive to a plot of Σ(ω). Run it as: python solid_dmft_plot.py ARCHIVE.h5"""

import sys

from triqs_avgpade.adapters.archive import continue_archive
from triqs_avgpade.adapters.plot import plot_results

results = continue_archive(
    sys.argv[1],
    "DMFT_results/last_iter/Sigma_freq_0",
    "sigma_w.h5",
    window=(-10, 10),
    n_w=2001,
    eta=0.05,
    kind="self_energy",
    force=True,
)
for block, result in results.items():
    print(block, result.verdict, sep="\n")
plot_results(results, "sigma_w.png")
