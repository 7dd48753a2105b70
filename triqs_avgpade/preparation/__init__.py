"""The input: as the user gives it, and what is checked and learnt about it before anything is fitted.

On its way to a fit the input has four forms:

| form             | holds                                                              |
|------------------|--------------------------------------------------------------------|
| `jobs.Container` | all blocks and k-points of a file or a TRIQS object, with meshes   |
| `Samples`        | one block at one k-point, as plain arrays that are not yet checked |
| `Problem`        | the same, checked: matrices at rising Matsubara frequencies        |
| `Channel`        | one scalar function of that matrix, such as a diagonal element     |
"""
