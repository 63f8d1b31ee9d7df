"""Whether values are in percent, by their size or by a file's signs that pandas carries along."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.requirements import PERCENT, default_bounds
from betacast.errors import DataNotice, Keyword, Message, warn
from betacast.wording import advice, quoted_list

_KEY = "betacast_percent"
_ALL_SIGNED = "betacast_all_percent"
_RANGES = "betacast_percent_ranges"


def implied_bounds(
    given: object, values: NDArray[np.float64], names: tuple[Hashable, ...]
) -> tuple[tuple[float, float], list[str]]:
    """The bounds of rates `(time, series)` that were `given` without any, and the notices."""
    if (bounds := default_bounds(values)) != PERCENT:
        if _is_marked(given):
            return PERCENT, ["the file had percent signs, so the values and results are in percent"]
        return bounds, []
    notice = Message(
        "the values lie mostly above 1, so they are read as percent and results are in percent; "
        "give ",
        Keyword("bounds", (0, 100)),
        " to confirm this, or other bounds to change it",
    )
    if small := [names[i] for i in np.flatnonzero(np.fmax.reduce(values) <= 1)]:
        also = f". That includes {quoted_list(small)}, where no value is above 1"
        return PERCENT, [Message(notice, also)]
    return PERCENT, [] if _is_all_signed(given) else [notice]


def mark(data: pd.Series | pd.DataFrame, names: Collection[object]) -> None:
    """Record in `data.attrs` that these series are in percent, with the largest value of each."""
    if not names:
        return
    frame = data.to_frame(name=data.name) if isinstance(data, pd.Series) else data
    signed = frame if isinstance(data, pd.Series) else frame.loc[:, frame.columns.isin(names)]
    # Text is not copied at each operation, as a list would be.
    data.attrs[_RANGES] = _ranges(signed).tobytes().hex()
    if signed.shape == frame.shape:
        data.attrs[_ALL_SIGNED] = True
    if isinstance(signed.columns, pd.MultiIndex):
        signed = signed.droplevel(0, axis=1)
    peaks = signed.max()[(signed <= 1).any()]
    if peaks.empty:
        return
    # A lone series keeps its unit under any name.
    data.attrs[_KEY] = float(peaks.iloc[0]) if isinstance(data, pd.Series) else peaks.to_dict()
    if (small := signed.median() <= 1).any():
        subject = "the series is" if data.ndim == 1 else f"{quoted_list(small.index[small])} are"
        warn(
            advice(
                f"{subject} in percent, though mostly below 1. Models take that from the "
                "result of read; ",
                "with values that you compute from it, give `bounds=(0, 100)`",
            ),
            DataNotice,
        )


def written_with_signs(data: object) -> list[Hashable]:
    """The names of the series whose cells had percent signs in the file, whatever their size.

    A series is known by its least and greatest values, so it may be renamed or taken out of its
    frame. Values that were computed from it are not included.
    """
    if not isinstance(data, pd.Series | pd.DataFrame) or _RANGES not in data.attrs:
        return []
    frame = data.to_frame(name=data.name) if isinstance(data, pd.Series) else data
    frame = frame.select_dtypes("number")
    known = np.frombuffer(bytes.fromhex(data.attrs[_RANGES]), np.complex128)
    return list(frame.columns[np.isin(_ranges(frame), known)])


def _ranges(frame: pd.DataFrame) -> NDArray[np.complex128]:
    """The least and greatest value of each column, paired as one number."""
    return np.asarray(frame.min().to_numpy(float) + 1j * frame.max().to_numpy(float))


def check_headings(frame: pd.DataFrame) -> None:
    """Point out a % over values below 1. People write it over proportions too, so it is no unit."""
    doubtful = [name for name in frame.columns if "%" in str(name) and frame[name].max() <= 1]
    if doubtful:
        fault = f"{quoted_list(doubtful)} has no value above 1, so models take it for proportions; "
        warn(advice(fault, "if it is in percent, give `bounds=(0, 100)`"), DataNotice)


def _is_all_signed(data: object) -> bool:
    """Whether every series was read with percent signs, so that percent is no guess."""
    return isinstance(data, pd.Series | pd.DataFrame) and _ALL_SIGNED in data.attrs


def _is_marked(data: object) -> bool:
    """Whether data was read with percent signs, and has not been made into proportions since."""
    if not isinstance(data, pd.Series | pd.DataFrame) or _KEY not in data.attrs:
        return False
    peaks = data.attrs[_KEY]
    columns = [(data.name, data)] if isinstance(data, pd.Series) else data.items()
    for name, column in columns:
        peak = peaks.get(name) if isinstance(peaks, dict) else peaks
        # pandas keeps attrs through arithmetic, division by 100 included.
        if peak and column.dtype.kind == "f" and peak / 99 < column.max() <= peak:
            return True
    return False
