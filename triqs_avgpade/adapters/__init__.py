"""Between the user's objects and files, and plain arrays.

triqs_gf (live objects) ──┐                             ┌── triqs_gf
archive (HDF5) ───────────┼─ Container ─ blockwise ─────┼── archive, diagnostics
text (columns) ───────────┘                             └── text, plot
"""
