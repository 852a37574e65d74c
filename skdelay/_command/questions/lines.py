"""``skdelay lines``: the delay, loss and material of the difference of two lines."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..._analysis.group_delay import in_band
from ..._analysis.lines import difference_of
from ..._catalogue import units
from .. import options as shared
from ..answer import Answer, Plot, Question, ranged
from ..columns import only, sampled
from ..subject import Subject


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
    few, remark = (table, "") if options.at else sampled(table)
    found = Answer(sentences, dict(row), "delay", table, plots=_plots(whole, options.length))
    found.shown = [only(few, " ".join(whole)), remark]
    found.curve = only(whole, "frequency loss_db")
    return found


QUESTION = Question(
    answer,
    shared.LENGTH | shared.AT | shared.TABLE,
    "short.s2p long.s2p --length 100mm",
    usage="SHORT LONG...",
    has_reference=True,
)
