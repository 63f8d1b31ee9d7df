"""The command `betacast impact`."""

from argparse import Namespace
from typing import Any

import pandas as pd

import betacast
from betacast._util.arguments import interval_levels
from betacast.cli import messages, outputs
from betacast.cli.inputs import chosen_holidays, given, load_inputs
from betacast.cli.options import UsageError
from betacast.errors import DataError
from betacast.intervention.result import ASSUMPTIONS
from betacast.wording import counted, quoted, quoted_list, time_label


def impact(options: Namespace) -> int:
    """Print the effect on average and in total, and any placebos."""
    outputs.check_destinations(options)
    levels = given(options, "levels")
    interval_levels(options.levels or ())
    y, keywords = _series(options)
    settings: dict[str, Any] = given(options, "end", "seed") | {
        "holidays": chosen_holidays(options)
    }
    result = betacast.impact(y, options.start, **settings, **keywords)
    summary, times = result.summary(**levels), result.counterfactual.index
    span = f"from {time_label(times[0])} to {time_label(times[-1])}"
    outputs.show(f"Impact on {y.name or 'the series'} {span}", summary)
    if options.output:
        outputs.write_table(options.output, summary)
    if options.details:
        table = result.effect.to_frame(**levels).rename_axis([times.name or "time"])
        table.insert(0, "counterfactual", result.counterfactual.quantile(0.5))
        outputs.write_table(options.details, table)
    if options.plot:
        outputs.write_picture(options.plot, result.plot(**levels))
    if options.placebos is not None:
        placebos = result.placebos(options.placebos)
        alarms = counted(int(placebos["false_alarm"].sum()), "false alarm")
        outputs.show(f"Placebos: {alarms} in {len(placebos)}", placebos)
    messages.report("note", ASSUMPTIONS[0].lower() + ASSUMPTIONS[1:-1])
    return 0


def _series(options: Namespace) -> tuple[pd.Series, dict[str, Any]]:
    """The series of `--column`, and its keywords with the controls among them."""
    chosen, controls = options.column or [], options.controls
    if len(chosen) > 1 or (controls is not None and not chosen):
        raise UsageError("give one --column, for the series that the intervention affected")
    if set(chosen) & set(controls or ()):
        raise UsageError("a column cannot be both --column and one of --controls")
    columns = (
        None if controls == [] or not chosen else list(dict.fromkeys(chosen + (controls or [])))
    )
    # The flags of irregular rows are not among this command's.
    y, read = load_inputs(
        Namespace(**vars(options) | {"column": columns, "freq": None, "source": None})
    )
    keywords: dict[str, Any] = {name: value for name, value in read.items() if value is not None}
    if isinstance(y, pd.Series):
        if controls is not None:
            raise DataError("the file has no other series to take as --controls")
        return y, keywords
    if not chosen:
        raise UsageError(
            f"the file has the series {quoted_list(y.columns)}: choose one with --column"
        )
    if chosen[0] not in y:
        raise DataError(
            f"the data has no column {quoted(chosen[0])}: it has {quoted_list(y.columns)}"
        )
    others = y.drop(columns=chosen)
    if "trials" in keywords:
        trials = keywords["trials"][others.columns]
        # A control that has trials of its own is a count too.
        if not trials.eq(keywords["trials"][chosen[0]], axis=0).all(axis=None):
            others = others / trials.where(trials > 0).reindex(others.index)
    for name in {"trials", "sample_size"} & set(keywords):
        keywords[name] = keywords[name][chosen[0]]
    return y[chosen[0]], keywords | {"controls": others}
