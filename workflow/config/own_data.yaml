# snakemake --cores 2 --configfile workflow/config/own_data.yaml
title: My self-energies on the real axis
output: results/own_data

archives:
  - path: dmft.h5  # relative to the folder in which you call snakemake
    key: S_iw  # `triqs-avgpade inspect dmft.h5` lists the keys
    window: [-6, 6]
    n_w: 1201
    eta: 0.02
    settings: {kind: self_energy}  # any settings of continue_data
