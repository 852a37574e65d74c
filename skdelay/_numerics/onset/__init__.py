"""The default delay: when a path starts, with an interval and a status.

`finder` takes each path through these steps.

1. `first_peak` picks the first peak of the envelope that is no wrapped echo.
2. `gate` keeps the time around that peak, and decimates the sweep to a few dozen points. In this
   folder, a *front* is that gated response, and the *grid* is where it is sampled.
3. `threshold` reads the onset by the paper's test, after `equalise` has sharpened the front.
4. `likelihood` reads it again, by the marginal likelihood of the front under the `priors`.
5. `phase` reads it a third time, from the phase that the magnitude does not account for.
6. `weighing` makes one answer of the three, and checks it against the peak and the test.
7. `lumped` replaces the answer where a circuit's formula fits the whole response.
8. `bands` sets it against any part of the sweep that sees the front better.
9. `guide` finds a waveguide's dispersion, and the path is read again without it.

Steps 1 and 2 cost ``O(N log N)`` for ``N`` points. Steps 3 to 6 do not depend on ``N``.
"""
