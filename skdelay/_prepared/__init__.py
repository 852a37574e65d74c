"""One reading of what a file is, which every question shares.

Hertz and seconds become cells here, and `_numerics` does the arithmetic. Each part is worked out on
first use, and asks only those above it.

1. `entries` holds the values, against real impedances (`references`) and without `fillers`.
2. `noise` has each entry's random noise, and the residue of its calibration.
3. `topology` says which ports are joined, which are ends, and which legs are a pair.
4. `lines` fits a line with its leads to a connection or to an end.
5. `timeline` says where each entry's period starts, and when its arrivals come.
6. `steps` continues the entries to DC, for a step response.

`network` puts them together.
"""
