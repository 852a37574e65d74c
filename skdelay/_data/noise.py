"""The noise parameters of a two-port: kept where they still hold, and never lost in silence."""

import warnings

import numpy as np
import skrf


def has_noise(network: skrf.Network) -> bool:
    return network.noise is not None and network.noise_freq is not None


def copy_noise(source: skrf.Network, target: skrf.Network) -> None:
    """Give `target` its own copy of the noise parameters of `source`, if there are any."""
    if has_noise(source):
        target.noise = source.noise.copy()
        target.noise_freq = source.noise_freq.copy()


def drop_noise(network: skrf.Network, because: str) -> skrf.Network:
    """Take the noise parameters off a Network of our own making, with a warning."""
    if has_noise(network):
        message = f"The noise parameters no longer hold and were dropped: {because}"
        warnings.warn(message, stacklevel=3)
        network.noise = network.noise_freq = None
    return network


def move_noise(network: skrf.Network, delay: float) -> skrf.Network:
    """Refer the noise of a Network of our own making to an input plane `delay` seconds further in.

    scikit-rf keeps the correlation of the two sources at the input, which a lossless line mixes by
    its chain matrix.
    """
    if has_noise(network) and delay:
        angle = 2 * np.pi * network.noise_freq.f * delay
        z0 = network.z0[0, 0].real
        cos = np.cos(angle)
        sin = np.sin(angle)
        chain = np.array([[cos, -1j * z0 * sin], [-1j * sin / z0, cos]]).transpose(2, 0, 1)
        network.noise = chain @ network.noise @ chain.conj().transpose(0, 2, 1)
    return network
