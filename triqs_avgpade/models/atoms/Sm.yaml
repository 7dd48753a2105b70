# Samarium's 4f shell, from J. Schött et al., Phys. Rev. B 93, 075104 (2016).
shell: f
unit: Ry
beta: 100
mu: 0
slater: [0.441, 0.876, 0.585, 0.433]  # F0, F2, F4, F6

# The diagonal of h: m = -3 ... 3 for spin down, then for spin up.
levels: [-2.187, -2.193, -2.200, -2.206, -2.212, -2.217, -2.223,
         -2.223, -2.217, -2.212, -2.206, -2.200, -2.193, -2.187]

# [i, j, h_ij], counted from 0: the spin flips of the spin-orbit coupling.
couplings:
  - [1, 7, 0.015]
  - [2, 8, 0.019]
  - [3, 9, 0.021]
  - [4, 10, 0.021]
  - [5, 11, 0.019]
  - [6, 12, 0.015]
