"""What the search for a time can run into. `_analysis.statuses` puts each into words."""

from enum import Enum, auto


class Doubt(Enum):
    """Why a time is missing, or may lie outside its interval."""

    NONE = auto()
    TOO_FEW = auto()  # the sweep has too few points
    NO_SIGNAL = auto()  # no peak stands above the noise
    WEAK = auto()  # noise could hide a sizeable arrival before it
    ALIASED = auto()  # it may belong to another period
    RIVAL = auto()  # a separate peak could as well be the first
    UNRESOLVED = auto()  # the band does not tell its front from a stronger one
    PRECURSOR = auto()  # a smaller peak starts before time zero
    OUT_OF_RANGE = auto()  # it misses the range that was given
    NOT_CAUSAL = auto()  # much of the response lies before it
    NO_RISE = auto()  # the error curve does not cross the fit window
    UNSOUND = auto()  # a printed procedure is over a cell from the default reading
    NO_LEVEL = auto()  # the step has no final value to take half of
    HOLE = auto()  # the sweep has a hole, and so no step
    RESONANT = auto()  # the response rings, and has no separate arrivals
