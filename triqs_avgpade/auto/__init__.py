"""The preset `auto`: an average of causal rational functions that are fitted to the data within its noise.

doc/method.md has the formulas, and `ensemble.fit_channel` takes the steps in order. The words used here:

channel
    One scalar function on the imaginary axis, such as a diagonal element of a matrix.
member
    The most probable function under one prior. The answer is a weighted mean of members.
draw
    A member fitted again to data with fresh noise. The standard deviation of the draws is the error band.
extent
    The half-width of the spectrum, roughly. In the fits it is the unit of energy, and the weight is 1.
envelope
    A generous bound on the spectral weight at each energy. Data beyond it must be errors.
drift
    A term of the data that no spectrum gives: a multiple of z, a constant in Im f, or a polynomial in z.
free terms
    The static part and the drifts. They are linear, have no prior, and are projected out of χ².
nodes
    A few dozen imaginary frequencies. The values of a function there fix its χ².
direction
    One of a few dozen orthogonal combinations of the input, each with noise 1, that can hold a spectrum.
number, datum
    The input's coefficient along one direction. "χ² per number" is χ² / `Data.size`.
bump, cell
    A nearly Gaussian peak of weight 1 (`numerics.bump`), and the interval of a real grid that it stands for.
pilot
    A quick fit, for a decision that must be made before the members are fitted.
"""
