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
COUPLED_LEGS = "coupled legs"
LEGS_DIFFER = "legs differ"

# Of a cable: its far end, and statuses that say what to do.
OPEN = "open"
SHORT = "short"
THROUGH = "through"
TERMINATED = "terminated"
UNKNOWN = "unknown"
NO_FAR_END = "no far end in sight: open or short it"
WEAK_FAR_END = "the echo may be a fault and not the far end: open or short that"
NO_PLAIN_CABLE = "no clean far end: this is no plain cable, but may be an antenna, filter or stub"
NOT_JOINED = "not joined: what passes is leakage or crosstalk"
TOO_SHORT = "too short for this band: sweep higher"
BEYOND_REACH = "may be beyond the reach: sweep more finely, or give the range"
BACKWARDS = "runs backwards in time, by the other phase convention: take the complex conjugate"
TOO_FAST = "faster than light: check the length, and the reach"

# The causality test's verdicts, and its reasons for them.
CAUSAL = "causal"
NON_CAUSAL = "non-causal"
INCONCLUSIVE = "inconclusive"
TOO_CLOSE = "the front is too near zero for this band"
STILL_FALLING = "noise, or a response too long for the step"
MAY_WRAP = "a late echo may have wrapped round the period"
WITHIN_NOISE = "within the noise"
AT_FLOOR = "at the instrument's floor"

# The causes of a violation, and the other findings of a grade.
PLANE = "reference plane"
CONVENTION = "phase convention"
BAND_STEP = "band step"
BAD_POINT = "bad point"
INTERPOLATION = "interpolation"
NO_DISPERSION = "loss without dispersion"
CALIBRATION = "calibration"
GAIN = "gain"
NOT_RECIPROCAL = "not reciprocal"
COARSE = "coarse sweep"
NOISE = "noise"
GOOD, MARGINAL, BAD = GRADES = "good", "marginal", "bad"

# Of a model's entries.
POOR_FIT = "modelled poorly"
FITTED_AS_ZERO = "modelled as zero"

# Of a limit.
PASS = "pass"
FAIL = "fail"
NARROW_PASS = "pass, interval crosses limit"

# Of a file in a lot that could not be read, or worked on.
ERROR = "error"
