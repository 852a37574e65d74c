"""When the response to a Gaussian step first reaches half its final value.

That is where ``E(t) = 1/pi * integral of Im(H G exp(jwt)) / w`` first passes zero. The weight 1 / w
makes the lowest frequencies count most, and those below the first point too.

1. `low_band` continues the lowest points causally down to DC, with the uncertainty of doing so.
2. `crossing` integrates that model at the low end and the data elsewhere, and finds the zero.
"""
