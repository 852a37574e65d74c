"""
How much does removing the delay help a rational fit?
=====================================================

A 5 ns line turns its phase 50 times in 10 GHz, and a rational model needs poles for every turn.
With the delay taken out, 18 poles have only the loss to describe.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from skrf.vectorFitting import VectorFitting

from skdelay import DelayEstimator, datasets, remove_delay

network = datasets.line(5e-9, loss_db=10, impedance=50, f_max=10e9).s21
delay = DelayEstimator().fit(network).delay_
print(f"The delay is {delay.item() * 1e9:.4f} ns")


def error_of_fit(target):
    model = VectorFitting(target)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the fit with the delay left in does not converge
        model.vector_fit(n_poles_real=6, n_poles_cmplx=6)
    return np.abs(model.get_model_response(0, 0, target.f) - target.s[:, 0, 0])


errors = {
    "as it is": error_of_fit(network),
    "delay removed": error_of_fit(remove_delay(network, delay)),
}
plain, helped = (np.sqrt(np.mean(error**2)) for error in errors.values())
print(f"rms error {plain:.1e} as it is, {helped:.1e} with the delay removed")
print(f"That is {np.log10(plain / helped):.1f} orders of magnitude")

figure, ax = plt.subplots(layout="constrained")
for label, error in errors.items():
    ax.semilogy(network.f / 1e9, error, label=label)
ax.set(xlabel="frequency (GHz)", ylabel="error of the fit", title="S21 with 18 poles")
ax.legend()
