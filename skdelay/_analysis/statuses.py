"""The status of a time: the manual's word for each doubt that the numerics can have of it."""

from .._catalogue import status
from .._catalogue.messages import Finding, finding
from .._numerics.doubts import Doubt
from .._prepared.network import Prepared

_STATUS = {
    Doubt.NONE: status.OK,
    Doubt.TOO_FEW: status.TOO_FEW,
    Doubt.NO_SIGNAL: status.NO_SIGNAL,
    Doubt.WEAK: status.WEAK,
    Doubt.ALIASED: status.ALIASED,
    Doubt.RIVAL: status.RIVAL,
    Doubt.UNRESOLVED: status.UNRESOLVED,
    Doubt.PRECURSOR: status.PRECURSOR,
    Doubt.OUT_OF_RANGE: status.OUT_OF_RANGE,
    Doubt.NOT_CAUSAL: status.NOT_CAUSAL,
    Doubt.NO_RISE: status.NO_RISE,
    Doubt.UNSOUND: status.UNSOUND,
    Doubt.NO_LEVEL: status.NO_LEVEL,
    Doubt.HOLE: status.HOLE,
    Doubt.RESONANT: status.RESONANT,
}


def status_of(network: Prepared, entry: int, doubt: Doubt) -> str:
    """The word for a `doubt` about a time of `entry`, unless that was never measured."""
    if network.topology.unmeasured[entry]:
        return status.ABSENT
    return _STATUS[doubt]


def onset_status(network: Prepared, entry: int) -> str:
    """The status of the first arrival of `entry`."""
    (onset,) = network.timeline.onsets([entry])
    return status_of(network, entry, onset.doubt)


def aliasing(network: Prepared, entries: list[int]) -> Finding:
    """The finding that some of `entries` may be time-aliased; an empty one if none may."""
    paths = [network.labels[k] for k in entries if network.timeline.may_alias(k)]
    return finding("aliased", paths=paths, period=network.alias_free_range) if paths else Finding()


def beyond_range(network: Prepared, entry: int) -> Finding:
    """How the delay of `entry` is known to be over the alias-free range, if it is."""
    count = network.timeline.whole_periods(entry)
    if not count:
        return Finding()
    period = network.alias_free_range
    turns = network.frequency[0] * period
    degrees = 360 * abs(turns - round(turns))
    return finding("beyond the range", network.labels[entry], degrees, period=period, count=count)
