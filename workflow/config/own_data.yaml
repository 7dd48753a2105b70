# snakemake --cores 2 --configfile workflow/config/own_data.yaml
# Snakemake reads UTF-8 only. For a file in another encoding, use --config file=NAME.
title: My self-energies on the real axis
output: results/own_data

archives:
  - path: dmft.h5  # from the folder in which you call snakemake; several files, or a *, are runs
    key: S_iw  # `triqs-avgpade inspect dmft.h5` lists the keys; an archive of solid_dmft needs none
    window: auto  # or [-6, 6], with n_w and eta
    unit: eV  # for the labels
    # iteration: "15:20"  # as runs, for solid_dmft or a key with *; keep the quotes
    # equivalent: [[up, down]]
    # second_opinion: true
    # dyson: {dos: dos.dat, mu: 0, double_counting: 0}  # adds A(w) with its band
    # dyson: {lattice: true, k_path: "G 0 0 0, X 0.5 0 0"}  # or the archive's own lattice, with A(k, w)
    # transport: {lattice: true, cell: material.win, optical: 3}  # resistivity, thermopower and optics
    # settings: {kind: self_energy}  # any settings of continue_data
  # - {path: "beta{beta}/dmft.h5", key: S_iw, unit: eV}  # a series, in one table and one figure
