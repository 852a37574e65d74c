"""Every arrival of a response.

1. `shapes` is the family of pulses: a delay times any smooth minimum-phase filter.
2. `pursuit` takes such pulses out of the response one by one, refitting their neighbours, until
   nothing above the tolerance is left. That resolves steps which a windowed transform blurs.
3. `grouping` joins pulses that are one arrival, and drops ripples.
4. `listing` reads each arrival, alone, as a default delay.
"""
