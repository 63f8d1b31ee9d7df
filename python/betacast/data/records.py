"""Names and calendars as JSON and plain arrays, for saved fits."""

import datetime
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.offsets import BaseOffset

from betacast._util import description
from betacast.data.times.calendar import Calendar, periods
from betacast.data.times.cycles import Cycle
from betacast.errors import DataError


def encode(value: object) -> Any:
    """A name, or an argument of an offset, as JSON. A name of an unknown type becomes text."""
    if isinstance(value, np.datetime64):
        return {"datetime64": str(value)}
    if isinstance(value, np.generic):
        value = value.item()
    match value:
        case float() if not math.isfinite(value):
            return {"float": repr(value)}
        case None | str() | int() | float():
            return value
        case tuple() | list():
            return [encode(item) for item in value]
        case datetime.datetime():
            return {"timestamp": value.isoformat()}
        case datetime.date():
            return {"date": value.isoformat()}
        case datetime.time():
            return {"time": value.isoformat()}
        case datetime.timedelta():
            return {"seconds": value.total_seconds()}
    return str(value)


def decode(value: Any) -> Any:
    """The inverse of `encode`."""
    if isinstance(value, list):
        return tuple(map(decode, value))
    if not isinstance(value, dict):
        return value
    decoders: dict[str, Any] = {
        "datetime64": np.datetime64,
        "float": float,
        "timestamp": pd.Timestamp,
        "date": datetime.date.fromisoformat,
        "time": datetime.time.fromisoformat,
        "seconds": lambda seconds: datetime.timedelta(seconds=seconds),
    }
    ((kind, content),) = value.items()
    return decoders[kind](content)


def encode_calendar(calendar: Calendar) -> tuple[dict[str, Any], NDArray[np.int64]]:
    """A JSON-safe description, and the times as whole numbers."""
    index, step = calendar.index, calendar.step
    header = {
        "name": encode(index.name),
        "step": _encode_offset(step) if isinstance(step, BaseOffset) else description.encode(step),
    }
    if isinstance(index, pd.DatetimeIndex):
        header |= {"kind": "dates", "unit": index.unit, "zone": _encode_zone(index[0])}
        header |= {"has_freq": index.freq is not None}
    elif isinstance(index, pd.PeriodIndex):
        header |= {"kind": "periods", "freq": _encode_offset(index.freq)}
    else:
        header |= {"kind": "steps"}
    return header, index.astype(np.int64).to_numpy()


def decode_calendar(header: Mapping[str, Any], times: NDArray[Any]) -> Calendar:
    """The inverse of `encode_calendar`."""
    if times.dtype != np.int64 or times.ndim != 1 or not (times[1:] > times[:-1]).all():
        raise ValueError("the times are not increasing whole numbers")
    name, first = decode(header["name"]), int(times[0])
    if header["kind"] == "dates":
        saved = header["step"]
        offset = _decode_offset(saved) if "kind" in saved else description.decode(saved)
        if not isinstance(offset, BaseOffset | Cycle):
            raise ValueError("the dates have no step")
        dates = pd.DatetimeIndex(times.astype(f"M8[{header['unit']}]"), name=name)
        if header["zone"] is not None:
            dates = dates.tz_localize("UTC").tz_convert(_decode_zone(header["zone"]))
        if header["has_freq"] and isinstance(offset, BaseOffset):
            # pandas keeps a `freq` through changes of zone after which it would not accept it.
            with suppress(ValueError):
                dates = pd.DatetimeIndex(dates, freq=offset)
        return Calendar(dates, offset)
    step = int(header["step"])
    if step < 1 or (np.diff(times) != step).any():
        raise ValueError("the times are not evenly spaced")
    if header["kind"] == "periods":
        return Calendar(periods(times, _decode_offset(header["freq"])).set_names([name]), step)
    if header["kind"] == "steps":
        return Calendar(pd.RangeIndex(first, first + len(times) * step, step, name=name), step)
    raise ValueError(f"unknown kind of calendar {header['kind']!r}")


def _encode_offset(offset: Any) -> dict[str, Any]:
    # By class and arguments: frequency strings omit holidays and change between pandas versions.
    kind = next(c for c in type(offset).__mro__ if getattr(pd.offsets, c.__name__, None) is c)
    arguments = dict(offset.kwds)
    if (business := arguments.pop("calendar", None)) is not None:
        if (np.busdaycalendar(arguments["weekmask"]).weekmask != business.weekmask).any():
            arguments["weekmask"] = "".join(str(int(day)) for day in business.weekmask)
        arguments["holidays"] = tuple(business.holidays)
    if arguments.get("weekday") is not None and not isinstance(arguments["weekday"], int):
        raise DataError(f"the frequency {offset!r} cannot be saved: give the index a standard one")
    arguments |= {"n": offset.n, "normalize": offset.normalize}
    return {"kind": kind.__name__, "arguments": {k: encode(v) for k, v in arguments.items()}}


def _decode_offset(header: Mapping[str, Any]) -> BaseOffset:
    kind = getattr(pd.offsets, header["kind"])
    if not (isinstance(kind, type) and issubclass(kind, BaseOffset)):
        raise ValueError(f"unknown frequency {header['kind']!r}")
    return kind(**{name: decode(value) for name, value in header["arguments"].items()})


def _encode_zone(time: pd.Timestamp) -> str | float | None:
    """The name of a time zone, or its fixed offset in seconds."""
    if time.tz is None:
        return None
    if "zoneinfo/" in (file := getattr(time.tz, "_filename", "")):
        return "dateutil/" + file.rpartition("zoneinfo/")[2]
    if name := getattr(time.tz, "key", None) or getattr(time.tz, "zone", None):
        return str(name)
    if (offset := time.tz.utcoffset(None)) is not None:
        return offset.total_seconds()
    raise DataError(
        f"the time zone {time.tz!r} has no name and cannot be saved: "
        'convert the dates to a named one, as in .tz_convert("Europe/Paris")'
    )


def _decode_zone(zone: str | float) -> str | datetime.timezone:
    return zone if isinstance(zone, str) else datetime.timezone(datetime.timedelta(seconds=zone))
