"""Whether a response is zero before time zero; and if not, how badly, why, and the repair.

1. `fit` finds what a causal series leaves of a response.
2. `verdict` tells a violation from noise, from late echoes and from a sweep that is too coarse.
3. `causes` undoes each usual fault in turn, to see which explains it. `planes` serves one of them.
4. `repair` removes the violation, and keeps the network reciprocal and passive.
"""
