# The default run: the paper's two atoms, from their parameters to a report.
title: Hubbard-I self-energies of Sm and Pr, with noise, continued to the real axis
output: results
seeds: 5

functions:
  # `atom` is Sm, Pr, or the path of your own file.
  Sm: {model: atom, atom: Sm, n_matsubara: 1024, window: [-1, 1], n_w: 1001, eta: 0.01}
  Pr: {model: atom, atom: Pr, n_matsubara: 1024, window: [-1, 1], n_w: 1001, eta: 0.01}

# Each method is a set of settings of continue_data.
methods:
  paper: {preset: paper}
  paper-mirror: {preset: paper-mirror}
  auto: {preset: auto}

studies:
  atoms:
    title: The trace of the self-energy, continued with each preset
    functions: [Sm, Pr]
    methods: [paper, paper-mirror, auto]
    noise: [1e-4, 1e-6, 1e-8, 1e-12]
    figures: [error, spectra]
