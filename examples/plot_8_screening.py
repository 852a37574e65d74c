"""
Which parts of this lot are different?
======================================

Sixty differential pairs, whose lengths scatter by 2 ps. One is too long. In another only the common
mode is slow, which a limit on the differential delay would pass. The 50 % edge is the reading for
comparing parts, since it repeats far better than the onset. With real data, give the pipeline a
list of file paths and ``n_jobs=-1``.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.neighbors import LocalOutlierFactor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler

from skdelay import DelayEstimator, DelayFeatures, MixedMode, datasets

rng = np.random.default_rng(0)
delays, lags = rng.normal(1e-9, 2e-12, 60), rng.normal(60e-12, 1e-12, 60)
delays[17] += 20e-12
lags[42] += 20e-12
lot = [
    datasets.differential_pair(delay, common_lag=lag, n=400, noise=1e-3, seed=part)
    for part, (delay, lag) in enumerate(zip(delays, lags, strict=True))
]

each = make_pipeline(MixedMode([(1, 3), (2, 4)]), DelayEstimator(method="edge"))
features = DelayFeatures(each, entries=["Sdd21", "Scc21"]).set_output(transform="pandas")
screen = make_pipeline(features, RobustScaler(), LocalOutlierFactor(contamination=2 / len(lot)))
odd = np.flatnonzero(screen.fit_predict(lot) == -1)
print("The two least typical parts:", odd)

table = features.transform(lot) * 1e12
figure, ax = plt.subplots(layout="constrained")
ax.scatter(table["Sdd21"], table["Scc21"], c=np.where(table.index.isin(odd), "C3", "C0"))
for part in odd:
    ax.annotate(f"part {part}", table.loc[part], xytext=(-18, -14), textcoords="offset points")
ax.set(xlabel="Sdd21 edge (ps)", ylabel="Scc21 edge (ps)", title="A lot of 60 pairs")
