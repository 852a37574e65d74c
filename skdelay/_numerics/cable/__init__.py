"""A cable's far end, and what one line has more than another.

`far_end` picks the pulse that has run the cable's length, and times it by its phase. `lines` takes
the propagation of the extra length from two measurements.
"""
