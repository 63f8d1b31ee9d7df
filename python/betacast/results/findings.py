"""What a fit found, as lines of text and as a table."""

from collections.abc import Sequence
from itertools import groupby

import pandas as pd

from betacast.inference.capabilities import Finding


def as_lines(findings: Sequence[Finding]) -> list[str]:
    """A line for each finding. Those about one of several series stand under its name."""
    lines = []
    for series, own in groupby(findings, lambda finding: finding.series):
        texts = [f"{about}: {text}." for about, text, _ in own]
        lines += texts if series is None else [str(series), *(f"  {text}" for text in texts)]
    return lines


def as_tables(findings: Sequence[Finding]) -> dict[str, pd.DataFrame]:
    """The findings as one titled table, or nothing if there are none."""
    if not findings:
        return {}
    names = ["" if each.series is None else str(each.series) for each in findings]
    rows = [(name, each.about, f"{each.text}.") for name, each in zip(names, findings, strict=True)]
    table = pd.DataFrame(rows, columns=["series", "about", "finding"])
    if any(names):
        return {"What was found": table.set_index(["series", "about"])}
    return {"What was found": table.drop(columns="series").set_index("about")}
