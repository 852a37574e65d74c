"""What one line has more than another.

`lines` takes the propagation of the extra length from two measurements, and `laminate` fits a
material to that.
"""
