"""The default delay: when a path starts, with an interval and a status.

`finder` takes each path through these steps.

1. `first_peak` picks the first peak of the envelope that is no wrapped echo.
2. `gate` keeps the time around that peak, which shrinks the sweep to a few dozen points. This gated
   response is called the front, and its points are the nodes.
3. `bracket` reads the onset by the paper's test, on the front as `flatten` sharpens it.
4. `evidence` reads it again, by how well each of the `priors` explains the front.
5. `phase` reads it a third time, from the phase that the magnitude does not account for.
6. `weighing` makes one answer of the three, and checks it against the peak and the test.
7. `lumped` replaces the answer where a circuit's formula fits the whole response.
8. `bands` sets it against any part of the sweep that sees the front better.
9. `guide` finds a waveguide's dispersion, and the path is read again without it.
"""
