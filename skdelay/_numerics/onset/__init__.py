"""The default delay: when a response starts, with an interval and a status.

1. `network` averages the two directions of a reciprocal path, and asks what the other entries say
   of its echoes. `finder` then takes each response through the steps below.
2. `arrival` picks the first lobe of the envelope that is no wrapped echo; `aliasing` judges it.
3. `peel` takes out the echoes that wrap to just before it.
4. `gate` shrinks the sweep to a few dozen nodes around that lobe.
5. `bracket` reads the onset by the paper's test, on the front as `flatten` sharpens it.
6. `evidence` reads it again, by how well each of the `priors` explains the front.
7. `phase` reads it a third time, from the phase that the magnitude does not account for.
8. `weighing` makes one answer of the three; `front` checks it against the lobe and the test.
9. `lumped` replaces the answer where a circuit's formula fits the whole response.
10. `bands` sets it against any part of the sweep that sees the front better.
11. `guide` finds a waveguide's dispersion, and the response is read again without it.
"""
