"""Between the user's objects and files, and plain arrays. Each source has a package.

triqs_gf (live objects) ──┐                             ┌── triqs_gf
archive (TRIQS's HDF5) ───┼─ Container ─ blockwise ─────┼── archive
text, programs ───────────┘                             └── text, programs

The modules beside the packages are what the sources share.
"""
