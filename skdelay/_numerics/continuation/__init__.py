"""The paper: a causal Fourier series fitted to the data, and delays read from its error.

1. `series` defines the train of impulses, and solves for it by the paper's truncated SVD.
2. `fast` solves the same problem in near-linear time.
3. `fit` adds slow tails to the series; `choice` picks its span and cutoff from the data, and
   `held_out` checks that choice between the points.
4. `error_curve` advances the data by trial delays, and reads a delay from the rise of the error.
5. `error_bound` is the theorem of the appendix.
"""
