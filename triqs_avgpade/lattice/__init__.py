"""From a continued self-energy and a lattice to the spectra of the solid. Nothing here reads or draws.

    Lattice (description) ─┬─ placing ───────────────┬─ Equation, one for each spin ─┬─ local: A(ω)
    blocks of Σ ───────────┘  run, for an archive ───┘                               ├─ k_resolved: A(k, ω)
                                                                                     └─ checks

`spectra` calls these in turn. Every sum over k is that of `k_sum`, on the k-points of `bands`.
"""
