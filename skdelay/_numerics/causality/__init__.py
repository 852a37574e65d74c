"""Whether a response is zero before time zero; and if not, how badly, why, and the repair.

1. `fit` finds what a causal series leaves of a response.
2. `wraps` says which of that may be a late echo, as far as the network can tell.
3. `verdict` tells a violation from noise and from a sweep that is too coarse.
4. `impact` turns what is left into volts.
5. `causes` undoes each usual fault in turn, to see which explains it. `planes` serves one of them.
6. `repair` removes the violation, and keeps the network reciprocal and passive.
"""
