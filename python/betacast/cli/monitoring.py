"""`betacast check`: load a fit, check the new rows, update and save."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import betacast
from betacast._util.atomic import check_writable
from betacast.cli import messages, outputs
from betacast.cli.inputs import given, load_inputs, refuse, weights_of
from betacast.data import alignment
from betacast.data.tables import as_table
from betacast.errors import DataError
from betacast.results.fit import Fit
from betacast.wording import counted, time_label, time_list

ALARM = 3
"""The exit status of a run that went well, and found a value out of line."""

_MOST_SHOWN = 30


def check(options: Namespace) -> int:
    """The fit is saved last. So after any failure, the next run checks the same rows again."""
    if options.dry_run:
        refuse(options, "with --dry-run, which saves nothing", "save")
    if options.save and Path(options.save).resolve() == Path(options.fit).resolve():
        options.save = None
    outputs.check_destinations(options)
    fit, destination = betacast.load(options.fit), options.save or options.fit
    if not fit.model.requirements().totals:
        refuse(options, "with a fit that has no totals", "weights")
    if not options.dry_run:
        check_writable(destination)
    y, read = load_inputs(options)
    keywords: dict[str, Any] = {name: each for name, each in read.items() if each is not None}
    new = _later_rows(fit, y, keywords.get("trials"))
    if new.empty:
        messages.report("note", f"there are no values after {time_label(fit.data.index[-1])}")
        new = None
    table = pd.DataFrame(columns=["value", "expected", "lo", "hi", "p", "alarm"])
    if new is not None:
        table = fit.check(new, **keywords, **given(options, "false_alarms", "seed"))
    table = table.rename_axis([name or "time" for name in table.index.names])
    alarms = table[table["alarm"].astype(bool)]
    if options.output:
        outputs.write_table(options.output, table)
    title = f"{counted(len(alarms), 'alarm')} in {counted(len(table), 'new value')}"
    if len(shown := table if len(table) <= _MOST_SHOWN else alarms):
        outputs.show(title, shown)
    else:
        print(title)
    sys.stdout.flush()
    if new is not None and not options.dry_run:
        keywords |= weights_of(options)
        fit.update(new, **keywords, **given(options, "seed", "threads")).save(destination)
    elif options.save:
        fit.save(destination)
    return ALARM if len(alarms) else 0


def _later_rows(fit: Fit, y: Any, trials: Any) -> Any:
    """The rows after the fit's last, up to the last value, so that a file may simply grow."""
    y, old = y.sort_index(), fit.data
    y = y.loc[: y.last_valid_index()] if y.notna().any(axis=None) else y[:0]
    index = as_table(y, booleans=True).index if len(y) else None
    if index is None:
        return y
    try:
        times, known = alignment.comparable(index, old.index, "the new data")
    except DataError:
        # The check itself says best what is wrong with such times.
        return y
    is_later = np.asarray(times > known[-1])
    given = pd.DataFrame(y).set_axis(times)[~is_later]
    if trials is not None:
        given /= pd.DataFrame(trials).reindex(y.index).to_numpy()[~is_later]
    fitted = pd.DataFrame(old).set_axis(known)
    if fitted.shape[1] == given.shape[1] == 1:
        given.columns = fitted.columns
    fitted = fitted.reindex(index=given.index, columns=given.columns)
    differs = ~np.isclose(given, fitted) & given.notna().to_numpy()
    if len(revised := given.index[differs.any(axis=1) & (given.index >= known[0])]):
        messages.report(
            "warning",
            f"the values at {time_list(revised)} are not those in the fit, and are neither "
            "checked nor used: fit again to take them in",
        )
    return y[is_later]
