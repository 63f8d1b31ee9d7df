"""How much data is accepted."""

from betacast.errors import DataError

MAX_TIMES = 1_000_000
MAX_VALUES = 10_000_000


def check_size(times: int, columns: int = 1, *, counting_gaps: bool = False) -> None:
    """Refuse a table that is too large. Call it before allocating the table."""
    if times > MAX_TIMES:
        excess = f"{times:,} times, and the limit is {MAX_TIMES:,}"
    elif max(times, 1) * columns > MAX_VALUES:
        excess = f"{times:,} times of {columns:,} series, and the limit is {MAX_VALUES:,} values"
    else:
        return
    if counting_gaps:
        raise DataError(
            f"with absent periods counted as gaps, the data has {excess}: "
            "look for a mistyped date, or aggregate to a coarser frequency"
        )
    raise DataError(f"the data has {excess}: use a part of it, or a coarser frequency")
