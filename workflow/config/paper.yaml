# The seven studies of J. Schött et al., Phys. Rev. B 93, 075104 (2016).
# snakemake --cores 2 --configfile workflow/config/paper.yaml
title: The studies of Schött et al., Phys. Rev. B 93, 075104 (2016)
output: results/paper
seeds: 10

functions:
  # Every method is handed the exact static part here. Study 7 shows what an error in it does.
  Sm: &atom {model: atom, atom: Sm, static_left_over: [0], n_matsubara: 256, window: [-1, 1], n_w: 1001, eta: 0.01}
  Pr: {<<: *atom, atom: Pr}
  Sm_shifted: {<<: *atom, static_left_over: [-1, -1e-2, -1e-4, -1e-6, -1e-8, 1e-8, 1e-6, 1e-4, 1e-2, 1]}
  Bethe: {model: bethe, beta: 100, n_matsubara: 256, window: [-2, 2], n_w: 1001, eta: 0.01}
  Haldane: {model: haldane, beta: 100, n_matsubara: 256, window: [-3.5, 3.5], n_w: 1001, eta: 0.02}
  pair_narrow: &pair
    {model: pole_pair, centres: [1, 2, 4, 6, 8], separation: 0.2, beta: 100,
     n_matsubara: 256, window: [-1, 10], n_w: 551, eta: 0.1}
  pair_wide: {<<: *pair, separation: 0.5}

methods:
  plain: {preset: paper, weighting: plain}
  diagonal: {preset: paper, weighting: diagonal}
  least-squares: {preset: paper, weighting: least_squares}
  paper: {preset: paper}
  plain-mirror: {preset: paper-mirror, weighting: plain}
  diagonal-mirror: {preset: paper-mirror, weighting: diagonal}
  least-squares-mirror: {preset: paper-mirror, weighting: least_squares}
  paper-mirror: {preset: paper-mirror}
  auto: {preset: auto}
  NNLS: {method: nnls, known_noise: true}
  Tikhonov: {method: tikhonov, known_noise: true}
  MaxEnt: {method: maxent, known_noise: true}
  # Thinned to 21 members and 3 seeds, because mpmath is slow.
  64-bits: &thin
    {precision: double, seeds: 3, n0: -3,
     n_points: [50, 54, 58, 62, 66, 70], n_coefficients: [50, 54, 58, 62, 66, 70]}
  128-bits: {<<: *thin, precision: double-double}
  256-bits: {<<: *thin, precision: 256}
  1024-bits: {<<: *thin, precision: 1024}

studies:
  variants:
    title: 1. The five variants on Sm
    functions: [Sm]
    methods: [plain, diagonal, least-squares, paper, paper-mirror, auto]
    noise: [1e-6]
    figures: [spectra]
  ensemble:
    title: 2. The physical members
    functions: [Sm]
    methods: [paper-mirror, paper]
    noise: [1e-6]
    figures: [members]
  weightings:
    title: 3. The four weightings, with and without mirroring
    functions: [Sm]
    methods: [plain, diagonal, least-squares, paper,
              plain-mirror, diagonal-mirror, least-squares-mirror, paper-mirror]
    noise: &levels [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12]
    figures: [error]
  precision:
    title: 4. The precision of the fit (21 members, 3 seeds)
    functions: [Sm]
    methods: [64-bits, 128-bits, 256-bits, 1024-bits]
    noise: [1e-4, 1e-6, 1e-10, 1e-14]
    figures: [error]
  atoms:
    title: 5a. Against other methods, on atoms
    functions: [Sm, Pr]
    methods: &mirrored [paper-mirror, auto, NNLS, Tikhonov, MaxEnt]
    noise: *levels
    figures: [error]
  lattices:
    title: 5b. Against other methods, on lattices
    functions: [Bethe, Haldane]
    methods: [paper, auto, NNLS, Tikhonov, MaxEnt]
    noise: *levels
    figures: [error]
  pairs:
    title: 6. Resolving power
    functions: [pair_narrow, pair_wide]
    methods: *mirrored
    noise: *levels
    figures: [resolution]
  left-over:
    title: 7. A left-over static part, on clean data
    functions: [Sm_shifted]
    methods: *mirrored
    noise: [0]
    figures: [static]
