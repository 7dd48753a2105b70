"""From a matrix to scalar channels, and back to a causal matrix. doc/method.md has the formulas.

Every method continues scalar channels v†fv (`polarisation`), and `by_channels` assembles their answers.
Unless the kind is "signed", the preset `auto` does so for the diagonal alone, and then completes each block
of coupled orbitals. `jointly` calls those steps in this order:

1. `structure` finds the blocks, and the basis in which each is most nearly diagonal.
2. The diagonal elements are continued as scalars, with their draws.
3. `elements` writes the data of a block as linear functions of the spectral weight in the cells of a `grid`.
4. `off_diagonal` fits each further element, with a prior that the diagonal shapes. That fit is linear.
5. `causal` removes negative eigenvalues from the answer and from each draw, and keeps their fit to the data.

A block that consists of a few sharp `levels` has those for its cells, and least squares for step 4.
The outcome is held in the classes of `functions`.

Shapes are given by the names of their axes. The docstring of `auto` has the other words.

element
    One real spectrum of a block: each ρᵢᵢ first, and then Re ρᵢⱼ and Im ρᵢⱼ for i < j.
fit
    The answer at index 0, and then the draws.
cell
    A bump of the block's grid, or a level. *Weights* are ∫ρ dω of each cell, in the user's units.
datum
    One number of an element's `Data`, with noise 1.
"""
