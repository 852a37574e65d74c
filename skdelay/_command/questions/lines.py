"""``skdelay lines``: the delay, loss and material of the difference of two lines."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..._analysis.group_delay import in_band
from ..._analysis.lines import difference_of
from ..._catalogue import units
from .. import options as shared
from ..answer import Answer, Curve, Plot, Tested, ranged
from ..columns import FREQUENCY_AXIS, a_time, only, sampled, with_interval
from ..question import Question
from ..scope import uncovered
from ..subject import Subject

_NUMBER = a_time()._replace(sizes={})
_LOSS = a_time()._replace(sizes=units.DECIBELS)
COLUMNS = {
    "frequency": FREQUENCY_AXIS,
    "delay": a_time(),
    "loss_db": _LOSS,
    "permittivity": _NUMBER,
    "dk": _NUMBER,
    **with_interval("df", _NUMBER, "df_"),
    "conductor_loss_db": _LOSS,
    "dielectric_loss_db": _LOSS,
}


def _plots(table: pd.DataFrame, length: float | None) -> Iterator[Plot]:
    from ..._plots import spectra

    if not length or table["dk"].isna().all():
        yield "Difference of the lines", partial(spectra.difference, table=table)
        return
    parts = {"total": "", "conductors": "conductor_", "dielectric": "dielectric_"}
    plots = {
        "Dk": {"Dk": table["dk"], "effective permittivity": table["permittivity"]},
        "Df": {"Df": table["df"]},
        "loss (dB/m)": {name: table[f"{part}loss_db"] / length for name, part in parts.items()},
    }
    for name, curves in plots.items():
        yield name, partial(spectra.material, table=table, curves=curves, name=name)


def answer(subject: Subject) -> Answer:
    options = subject.options
    table = whole = difference_of(subject.lot.reference.data, subject.data, options.length)
    if options.at:
        at = in_band(table["frequency"].to_numpy(), options.at)
        table = pd.DataFrame({k: np.interp(at, table["frequency"], v) for k, v in table.items()})
    row = table.iloc[len(table) // 2]
    where = units.show(row["frequency"], units.FREQUENCY, 3)
    figures = f"{units.show(row['delay'], units.TIME)} [delay] and {row['loss_db']:z.2f} dB"
    sentences = [f"Difference from {options.reference} at {where}: {figures}."]
    if options.length:
        df = ranged(row[["df", "df_low", "df_high"]].to_list(), {"": 1.0})
        laminate = f" Dk {row['dk']:.3f}, Df {df}." if np.isfinite(row["dk"]) else ""
        sentences.append(f"Effective permittivity {row['permittivity']:.3f}.{laminate}")
    table = pd.DataFrame({"path": subject.path, **table})
    few, *remark = [table] if options.at else sampled(table)
    found = Answer(sentences, [dict(row)], "delay", table, plots=_plots(whole, options.length))
    found.shown = [only(few, " ".join(whole)), *remark]
    found.curve = Curve("frequency", "loss_db", subject.path, whole["frequency"], whole["loss_db"])
    band = subject.lot.reference.data.frequency[[0, -1]]
    gaps = [] if options.at else uncovered(subject.data.frequency, *band)
    found.tested = Tested([subject.path], gaps=gaps)
    return found


QUESTION = Question(
    answer,
    shared.LENGTH | shared.AT | shared.TABLE,
    COLUMNS,
    "short.s2p long.s2p --length 100mm",
    usage="SHORT LONG...",
    has_reference=True,
)
