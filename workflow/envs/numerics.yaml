# Used only with `--sdm conda`. triqs_avgpade itself is pure Python, and the scripts find it where
# Snakemake is installed, so install it there from a wheel or with `pip install .`, not as editable.
channels: [conda-forge]
dependencies:
  - python >=3.11
  - h5py >=3.8
  - jinja2 >=3
  - matplotlib-base >=3.7
  - mpmath >=1.2
  - numba >=0.59
  - numpy >=1.26
  - pyyaml >=6
  - scipy >=1.11
  - threadpoolctl >=3
  - tqdm >=4.60
