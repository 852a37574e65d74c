"""The words that programs compare against. They are released, and keep their spelling."""

# Why a time is missing or doubtful. An uncertain size widens an interval; these are other doubts.
OK = "ok"
NO_SIGNAL = "no signal"
ABSENT = "not measured"
TOO_FEW = "too few points"
ALIASED = "may be aliased"
RIVAL = "may be another arrival"
WEAK = "weak signal"
UNRESOLVED = "unresolved front"
PRECURSOR = "precursor before zero"
OUT_OF_RANGE = "outside search range"
NOT_CAUSAL = "not causal from onset"
NO_RISE = "no rise in fit window"
UNSOUND = "far from default method"
NO_LEVEL = "no level at DC"
HOLE = "hole in the sweep"
RESONANT = "resonant, not separate arrivals"

# Of two responses.
UNLIKE = "parts differ"
NO_LANE = "in no lane"
COUPLED_LEGS, LEGS_DIFFER = "coupled legs", "legs differ"

# Of a cable: its far end, and statuses that say what to do.
OPEN, SHORT, THROUGH, TERMINATED, UNKNOWN = "open", "short", "through", "terminated", "unknown"
NO_FAR_END = "no far end in sight: open or short it"
WEAK_FAR_END = "the echo may be a fault and not the far end: open or short that"
RINGS = "no clean far end, as with an antenna, a filter or much loss: open or short the cable"
TOO_SHORT = "too short for this band: sweep higher"
BEYOND_REACH = "may be beyond the reach: sweep more finely, or give the range"
BACKWARDS = "runs backwards in time, by the other phase convention: take the complex conjugate"
TOO_FAST = "faster than light: check the length, and the reach"

# The causality test's verdicts, and its reasons for them.
CAUSAL, NON_CAUSAL, INCONCLUSIVE = "causal", "non-causal", "inconclusive"
TOO_CLOSE = "the front is too near zero for this band"
STILL_FALLING = "noise, or a response too long for the step"
MAY_WRAP = "a late echo may have wrapped round the period"
WITHIN_NOISE = "within the noise"
AT_FLOOR = "at the instrument's floor"

# The causes of a violation, and the other findings of a grade.
PLANE, CONVENTION = "reference plane", "phase convention"
BAND_STEP, BAD_POINT = "band step", "bad point"
INTERPOLATION, NO_DISPERSION = "interpolation", "loss without dispersion"
CALIBRATION = "calibration"
GAIN, NOT_RECIPROCAL, COARSE, NOISE = "gain", "not reciprocal", "coarse sweep", "noise"
GOOD, MARGINAL, BAD = GRADES = "good", "marginal", "bad"

# Of a model's entries.
POOR_FIT, FITTED_AS_ZERO = "modelled poorly", "modelled as zero"

# Of a limit.
PASS, FAIL, NARROW_PASS = "pass", "fail", "pass, interval crosses limit"

# Of a file in a lot that could not be read, or worked on.
ERROR = "error"
