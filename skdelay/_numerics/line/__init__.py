"""One line with its leads and its end, fitted to the data.

1. `model` has the unknowns, and the S-parameters that they give.
2. `solver` fits many candidates at once, on a few dozen points.
3. `guesses` makes those candidates from the peaks of the envelope.
4. `fitting` chooses among them, drops the parts that the data does not need, and goes to a lower
   part of the band if the whole is not reproduced.
5. `periods` counts a line's whole periods, from the constant phase of such a fit.
6. `standard` fits a matched lead alone to an open or a short, for port extension.

All impedances are over that of the first port.
"""
