"""From a channel to the small least-squares problem that every member solves.

The input d is linear in the spectrum. With the spectrum as weights w of fixed real poles,

    d = K w + F c + noise,        χ²[w] = min over c of (d − K w − F c)ᵀ C⁻¹ (d − K w − F c),

where K is the kernel, the columns of F are the *free terms* (the static part and any drifts), and C is the
covariance. This package finds F and C, and reduces χ² to |target − parts(f(nodes)) · matrix|², which is
`Data`. `parts` lists the real and then the imaginary parts.

`build.likelihood_of` takes the steps in this order:

| module          | gives          | what it does                                                      |
|-----------------|----------------|-------------------------------------------------------------------|
| `observations`  | `Observations` | d, K and the known part of C, binned to a few hundred rows        |
| `scale`         | `Scale`        | the weight and extent of the spectrum, and from them its envelope |
| `ends_of_time`  |                | drops the two ends of a G(τ), if they lie off the curve           |
| `hidden_errors` | `Errors`       | F, and the smooth and slow parts of C                             |
| `compression`   | `Data`         | a few dozen numbers with independent noise of size 1              |

`tail` then adds a given static part and moments, as further numbers. If the result blames the data for
anything, `far_weight` tests whether the scale was too narrow instead, and `auto.ensemble` starts again.

There are three systems of units. The user's are those of the channel. `Observations` and `Scale` have the
lowest frequency (π/β for times) and the function's size there as units. `Data` has the extent and the weight.

To change what is assumed about the noise, see `preparation.noise_model`. For a new kind of input, give
`observations` its rows of K. For a new drift, add its columns in `hidden_errors._drift_terms`, and its name
to the sets that `_best_drift` tries; `ensemble._completed` decides whether it stays in the answer. After any
change, run tests/benchmarks/accuracy.py and silent_misses.py.
"""
