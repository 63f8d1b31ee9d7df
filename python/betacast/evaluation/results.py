"""The scores of a backtest, as tables and figures."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

import pandas as pd

from betacast._util.notebook import ShownAsTables
from betacast.evaluation.gaps import standard_error
from betacast.plots.backtest import plot_backtest, plot_race
from betacast.wording import counted, quoted, quoted_list

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(ShownAsTables):
    """The scores of a model's past forecasts, in the units of the input.

    Columns that start with `naive_` are those of a no-change forecast.

    Attributes:
        table: A row per horizon: the number of `outcomes`, `crps_ratio` (the model's CRPS over the
            naive one), and the means `crps`, `log_score` (higher is better), `squared_error`,
            `coverage_80`, `width_80` and so on, and `pit`.
        details: A row per origin, series and horizon, with the outcome, its forecast and scores.
    """

    table: pd.DataFrame
    details: pd.DataFrame
    _subject: str
    _data: pd.Series | pd.DataFrame
    _levels: tuple[float, ...]

    def __repr__(self) -> str:
        return "\n\n".join(
            f"{title}\n{block.reset_index().to_string(index=False, float_format='{:.4g}'.format)}"
            for title, block in self._tables().items()
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        naive = [name for name in self.table if str(name).startswith("naive_")]
        plain = self.table[naive].rename(columns=lambda name: name.removeprefix("naive_"))
        return {self._title(): self.table.drop(columns=naive), "Naive forecast": plain}

    def _title(self) -> str:
        return f"{self._subject} from {counted(self.details['origin'].nunique(), 'origin')}"

    def plot(self) -> "Figure":
        """Plot the forecasts with their outcomes, CRPS and coverage by horizon, and the PIT."""
        return plot_backtest(self.table, self.details, self._data, self._levels)


@dataclass(frozen=True, eq=False, repr=False)
class Race(Backtest):
    """A backtest of several models on the same outcomes. `race[label]` is that of one of them.

    Attributes:
        table: A row per model, best first, with the scores of `Backtest.table` over all horizons.
            `crps_se` is the standard error of the gap in `crps` to the best model.
        details: The rows of each model's `Backtest.details`, with its label in the column `model`.
        failures: The label, `origin` and `reason` of each model that failed, and so has no scores.
    """

    failures: pd.DataFrame
    _each: Mapping[Hashable, Backtest]

    def __getitem__(self, label: Hashable) -> Backtest:
        if label not in self._each:
            raise KeyError(f"no scores of {quoted(label)}: choose from {quoted_list(self._each)}")
        return self._each[label]

    def _tables(self) -> dict[str, pd.DataFrame]:
        shown = self.table.filter(regex="^(outcomes|crps|log_score|coverage)")
        failures = {"Failures": self.failures.set_index("model")} if len(self.failures) else {}
        return {f"{self._title()}, best first": shown, **failures}

    def plot(self) -> "Figure":
        """Plot the models' CRPS overall, by horizon and by origin, and coverage."""
        details = {label: self._each[label].details for label in self.table.index}
        return plot_race(self.table, details, self._levels)


def scored(
    subject: str, details: pd.DataFrame, data: pd.Series | pd.DataFrame, levels: tuple[float, ...]
) -> Backtest:
    """The backtest that has these details."""
    return Backtest(_means(details, levels, details["horizon"]), details, subject, data, levels)


def raced(entrants: Mapping[Hashable, Backtest], failures: pd.DataFrame) -> Race:
    """The backtests side by side, on the outcomes that all of them scored."""
    first = next(iter(entrants.values()))
    data, levels = first._data, first._levels  # noqa: SLF001
    keys = [name for name in ("origin", "series", "horizon") if name in first.details]
    shared = reduce(pd.merge, (each.details[keys] for each in entrants.values()))
    each = {
        label: scored(str(label), shared.merge(own.details), data, levels)
        for label, own in entrants.items()
    }
    ranked = sorted(each, key=lambda label: each[label].details["crps"].mean())
    labels = pd.Index(ranked, name="model", tupleize_cols=False)
    details = pd.concat([each[label].details for label in ranked], ignore_index=True)
    ranks = pd.Series(details.index // len(shared))
    table = _means(details, levels, ranks).filter(regex="^(?!naive_)").set_axis(labels)
    details.insert(0, "model", labels.take(ranks.to_numpy()))

    scores = details["crps"].to_numpy().reshape(len(ranked), -1)
    origins, horizon = data.index.get_indexer(pd.Index(shared["origin"])), shared["horizon"].max()
    table.insert(
        3, "crps_se", [standard_error(own - scores[0], origins, horizon) for own in scores]
    )
    return Race(table, details, counted(len(ranked), "model"), data, levels, failures, each)


def titled_tables(result: Backtest) -> dict[str, pd.DataFrame]:
    """Its table in titled parts that each fit a screen."""
    return result._tables()  # noqa: SLF001


def _means(details: pd.DataFrame, levels: tuple[float, ...], by: pd.Series) -> pd.DataFrame:
    terms = {}
    for who in ("", "naive_"):
        for name in ("crps", "log_score", "squared_error"):
            terms[who + name] = details[who + name]
        for level in levels:
            low, high = details[f"{who}lo_{level:g}"], details[f"{who}hi_{level:g}"]
            terms[f"{who}coverage_{level:g}"] = details["actual"].between(low, high)
            terms[f"{who}width_{level:g}"] = high - low
        terms[f"{who}pit"] = details[f"{who}pit"]
    groups = pd.DataFrame(terms).groupby(by)
    table = groups.mean()
    table.insert(0, "outcomes", groups.size())
    # On a constant series both scores are zero, and neither forecast is the better.
    table.insert(1, "crps_ratio", (table["crps"] / table["naive_crps"]).fillna(1.0))
    return table
