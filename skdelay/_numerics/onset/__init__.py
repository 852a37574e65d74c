"""The default delay: when a response starts, with an interval and a status.

1. `network` averages the two directions of a reciprocal path, and asks what the other entries say
   of its echoes. `finder` then takes each response through the steps below.
2. `arrival` picks the first lobe of the envelope that is no wrapped echo; `aliasing` judges it.
3. `gate` shrinks the sweep to a few dozen nodes around that lobe.
4. `bracket` reads the onset by the paper's test, on the front as `flatten` sharpens it.
5. `evidence` reads it again, by how well each of the `priors` explains the front.
6. `front` weighs the two readings, and checks the answer against the lobe and the test.
7. `closed_form` replaces the answer where a formula fits the whole response.
8. `bands` sets it against any part of the sweep that sees the front better.
"""
