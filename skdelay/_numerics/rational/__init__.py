"""Delayed rational models: ``S(s) = sum over k of exp(-s T_k) R_k(s)``, with common poles.

Each ``R`` is a sum of terms, and a term is a real residue times a basis function. A *branch* is one
delay of one entry with its ``R``.

1. `poles` gives the basis functions, in the form that a circuit realises; `model` sums them.
2. `fitting` solves for the residues, and moves the poles as vector fitting does, with the delays
   in the numerator only.
3. `growth` adds poles or delays, whichever buys more, until the error is small enough.
4. `pruning` drops the terms that are not needed.
5. `gain` finds where the model is active, and `passivity` mends that with the least change.
6. `tolerances` says how close each entry must come at each frequency.
7. `build` runs these steps for the plain rms error, and then again for those tolerances.
"""
