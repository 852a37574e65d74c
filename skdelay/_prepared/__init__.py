"""One reading of a network, which every question shares.

`network` holds it, and works out each part on first use. `references` brings the ports to real
impedances first. Hertz and seconds become cells here, and `_numerics` does the arithmetic.
"""
