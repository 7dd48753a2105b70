"""Reading and writing: between the user's objects and files, and plain arrays. Each source has a package.

triqs_gf (live objects) ──┐                             ┌── triqs_gf
archive (TRIQS's HDF5) ───┼─ Container ─ jobs ──────────┼── archive
text, programs ───────────┘                             └── text, programs

`lattice` reads the files that describe a lattice. `plot` and `table` only keep released import paths.
"""
