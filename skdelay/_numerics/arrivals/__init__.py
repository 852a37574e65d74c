"""A path as a short sum of delayed pulses, and from those every arrival.

1. `shapes` is the family of pulses: a delay times any smooth minimum-phase filter.
2. `fitting` fits a few of them to a stretch of the impulse response.
3. `pursuit` takes them out of a path, the largest first, until nothing that matters is left. That
   resolves steps which a windowed transform blurs.
4. `grouping` joins pulses that are one arrival, and drops ripples.
5. `alone` reads the onset of each, with the others taken out.
6. `listing` makes a path's list of them, with their statuses.
"""
