# TRIQS with its CT-HYB solver, and all that the package and its tests need but Snakemake. `make test-triqs` uses it.
name: triqs_avgpade
channels: [conda-forge, nodefaults]
dependencies:
  - triqs >=3.3
  - triqs_cthyb
  - mpi4py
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
  - hypothesis
  - pip
  - pytest
