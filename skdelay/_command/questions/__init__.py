"""One module a subcommand, each with a `QUESTION`. Only the one that is asked is imported."""

SUMMARIES = {
    "delay": "when each path starts to respond, its arrivals, and skew",
    "group-delay": "delay, loss and skew against frequency",
    "compare": "each file's change of delay from a reference",
    "lanes": "which port of a bus goes to which, and each lane's offset in time",
    "check": "a grade for each file, and the causality test",
    "cable": "a cable's length or velocity factor, far end and impedance",
    "lines": "the delay, loss and material of the difference of two lines",
    "tdr": "the impedance trace",
    "response": "the response to a step, an impulse or a pulse",
    "spice": "a passive SPICE model with delays",
    "convert": "Touchstone: as read, resampled, made causal, or with ports extended",
}
