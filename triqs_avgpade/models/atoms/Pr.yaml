# Praseodymium's 4f shell, from J. Schött et al., Phys. Rev. B 93, 075104 (2016).
shell: f
unit: Ry
beta: 100
mu: 0
slater: [0.514, 0.745, 0.488, 0.360]  # F0, F2, F4, F6

# The diagonal of h: m = -3 ... 3 for spin down, then for spin up.
levels: [-0.678, -0.683, -0.686, -0.691, -0.694, -0.699, -0.702,
         -0.702, -0.699, -0.694, -0.691, -0.686, -0.683, -0.678]

# [i, j, h_ij], counted from 0: the spin flips of the spin-orbit coupling.
couplings:
  - [1, 7, 0.010]
  - [2, 8, 0.013]
  - [3, 9, 0.014]
  - [4, 10, 0.014]
  - [5, 11, 0.013]
  - [6, 12, 0.010]
