"""
What are the delays of each mode, and the skew?
===============================================

A coupled pair whose common mode is 60 ps slower than its differential mode, with 5 ps of extra lead
on one leg.
"""

import matplotlib.pyplot as plt

from skdelay import (
    DelayEstimator,
    DelayMatrixDisplay,
    ImpulseResponseDisplay,
    datasets,
    skew,
    to_mixed_mode,
)

pairs = [(1, 3), (2, 4)]
network = datasets.differential_pair(skew=5e-12, common_lag=60e-12, noise=1e-3)
fitted = DelayEstimator().fit(to_mixed_mode(network, pairs))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
DelayMatrixDisplay.from_estimator(fitted, ax=left)
ImpulseResponseDisplay.from_estimator(fitted, "Scd21", ax=right)

# %%
# Grey cells hold only noise. The skew converts some of the differential signal to common mode,
# which is Scd21 on the right. The status warns that the legs are coupled: the figure is the skew at
# the ports, which equals the difference in length only because this one lies outside the coupling.
# ``edge_skew`` is what a receiver sees under differential drive, coupled or not.

print(skew(network, pairs)[["path", "positive", "negative", "skew", "status", "edge_skew"]])
