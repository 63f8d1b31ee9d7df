"""The table in a JSON document, or in JSON Lines."""

import json
import math
import re
from collections.abc import Callable, Iterator
from itertools import chain, product
from typing import Any

import pandas as pd

from betacast.data.limits import MAX_TIMES, check_size
from betacast.data.times.vocabulary import is_time_heading
from betacast.errors import DataError
from betacast.io.cells import Grid, as_text, as_time, check_cells, is_number

_Record = dict[str, Any]

_OPENING = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[\]{"]|(?:-?[\d.]+|null)\s*,))')
_NARROW = re.compile(r"\s*(?:\[\s*)?\[[^\[\],]*(?:,[^\[\],]*)?\]")
_SPARE = 500
_SPACE = re.compile(r"\s*")


def is_json(text: str) -> bool:
    """Whether text opens as a JSON object or array does."""
    return bool(_OPENING.match(text))


def json_grid(text: str, check: Callable[[Grid], None]) -> Grid:
    """The longest table of a document: a line of its keys, then a line per record."""
    objects, arrays, commas = map(text.count, "{[,")
    check_cells(commas, objects + arrays)
    # Bare rows of one or two cells cannot name their series, so each of them is a time.
    if not objects and arrays > MAX_TIMES + _SPARE and commas < 2 * arrays and _NARROW.match(text):
        raise _too_many_times()
    decoder = json.JSONDecoder(object_hook=_watcher(check) if objects > MAX_TIMES else None)
    try:
        values = list(_values(text, decoder))
        records = _records(values[0] if len(values) == 1 else values)
    except json.JSONDecodeError as error:
        raise DataError(f"the file is damaged JSON ({error}): correct it") from None
    except DataError:
        raise
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        records = []
    if not records:
        raise DataError(
            "the file is JSON, but no table was found in it: give a list of records such as "
            '[{"date": "2020-01", "rate": 7.5}, ...], or save it as CSV'
        )
    return _grid(records)


def _too_many_times() -> DataError:
    return DataError(f"the file is over the limit of {MAX_TIMES:,} times: use a part of it")


def _watcher(check: Callable[[Grid], None]) -> Callable[[_Record], _Record]:
    """A hook that has the first million records checked, before the rest can fill the memory."""
    alike: dict[tuple[str, ...], list[_Record]] = {}
    is_checked = False

    def watch(record: _Record) -> _Record:
        nonlocal is_checked
        if not is_checked:
            records = alike.setdefault(tuple(record), [])
            records.append(record)
            if len(alike) > MAX_TIMES:
                check_size(len(alike))
            # Objects without times may be mere parts of the dated ones.
            if len(records) == MAX_TIMES + _SPARE and (
                _is_dated(records) or not any(map(_is_dated, alike.values()))
            ):
                is_checked = True
                if len(record) < 2:
                    raise _too_many_times()
                # What tells series apart may stand outside the records.
                check(_grid([{**records[0], "": ""}, *records[1:]]))
        return record

    return watch


def _grid(records: list[Any]) -> Grid:
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    check_cells(len(keys) * len(records), len(records))

    def lines() -> Iterator[tuple[int, list[str]]]:
        # The cells of arrays have their positions for keys, and bring their own header.
        yield 1, [key if isinstance(key, str) else "" for key in keys]
        for line, record in enumerate(records, 2):
            yield line, [as_text(record.get(key)) for key in keys]

    def scan(positions: list[int], line: int, count: int) -> pd.DataFrame:
        part = records[line - 2 : line - 2 + count]
        return pd.DataFrame({i: [r.get(keys[i]) for r in part] for i in positions}, dtype=object)

    return Grid(lines, None, len(records), len(keys) * len(records), scan)


def _values(text: str, decoder: json.JSONDecoder) -> Iterator[Any]:
    """The values of a text: one for a document, and one per line for JSON Lines."""
    end = 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        value, end = decoder.raw_decode(text, space.end())
        yield value


def _is_nested(node: Any) -> bool:
    return isinstance(node, dict | list)


def _records(node: Any) -> list[Any]:
    """The longest list of flat records that a node holds."""
    if isinstance(node, list):
        return _from_array(node)
    if not (isinstance(node, dict) and node):
        return []
    if "dimension" in node and "value" in node:
        return _from_json_stat(node)
    if "dataSets" in node:
        raise DataError("the file is SDMX-JSON, which is not read: download the table as CSV")
    names = node.get("columns") or node.get("column_names")
    if names and isinstance(node.get("data"), list) and not any(map(_is_nested, names)):
        records = [dict(zip(names, row, strict=True)) for row in node["data"]]
        return _keyed(node["index"], records) if "index" in node else records
    if node.keys() == {"name", "index", "data"} and not any(map(_is_nested, node["data"])):
        _check_rows(len(node["data"]), 3)
        return _keyed(node["index"], [{str(node["name"] or "value"): x} for x in node["data"]])
    if _are_times(list(node)):
        check_size(len(node))
        return _keyed(
            list(node), [_flat(v) if isinstance(v, dict) else {"value": v} for v in node.values()]
        )
    found = [_side_by_side(node), *map(_records, node.values())]
    # Tables that differ only in their key are the series of one panel.
    alike = [(key, table) for key, table in zip(node, found[1:], strict=True) if _is_dated(table)]
    if not found[0] and len(alike) > 1 and len({frozenset(table[0]) for _, table in alike}) == 1:
        return [{"series": key, **record} for key, table in alike for record in table]
    return max(found, key=lambda table: (_is_dated(table), len(table)))


def _from_array(items: list[Any]) -> list[Any]:
    if set(map(type, items)) == {dict}:
        if {dict, list}.isdisjoint(map(type, chain.from_iterable(map(dict.values, items)))):
            return items
        records = []
        for item in items:
            if len(inner := _records(item)) > 1 and _is_dated(inner):
                shared = {key: value for key, value in _flat(item).items() if key not in inner[0]}
                records += [shared | record for record in inner]
            else:
                records.append(_flat(item))
        return records
    if all(isinstance(item, list) and not any(map(_is_nested, item)) for item in items):
        _check_rows(len(items), max(map(len, items), default=0))
        return [dict(enumerate(item)) for item in items]
    if not any(map(_is_nested, items)):
        check_size(len(items))
        return [{"value": "NA" if item is None else item} for item in items]
    return max(map(_records, items), key=len)


def _side_by_side(node: _Record) -> list[_Record]:
    """The records of an object whose members are columns: arrays, or objects keyed by time."""
    arrays = [c for c in node.values() if isinstance(c, list) and c and not _is_nested(c[0])]
    _check_rows(max(map(len, arrays), default=0), len(arrays))
    columns = {
        name: column if isinstance(column, dict) else dict(enumerate(column))
        for name, column in node.items()
        if isinstance(column, list) or (isinstance(column, dict) and _are_times(list(column)))
    }
    columns = {n: c for n, c in columns.items() if not any(map(_is_nested, c.values()))}
    longest = max(map(len, columns.values()), default=0)
    # An array that is shorter than the others cannot be lined up with them.
    if any(
        isinstance(node[name], list) and 2 * len(c) > longest > len(c)
        for name, c in columns.items()
    ):
        raise DataError("the arrays of the JSON file differ in length: pad them with null")
    columns = {n: c for n, c in columns.items() if isinstance(node[n], dict) or len(c) == longest}
    keys = list(dict.fromkeys(key for column in columns.values() for key in column))
    check_cells(len(keys) * len(columns), len(keys))
    return _keyed(keys, [{name: c.get(key) for name, c in columns.items()} for key in keys])


def _check_rows(rows: int, width: int) -> None:
    """Only a long table, with its times, names and values, can have more rows than times."""
    check_cells(rows, rows)
    if width < 3:
        check_size(rows)


def _keyed(keys: list[Any], records: list[_Record]) -> list[_Record]:
    """Records with their keys as times, unless the keys merely number them."""
    if keys and isinstance(keys[0], list):
        levels = [{f"level {i}": part for i, part in enumerate(key)} for key in keys]
        return [level | record for level, record in zip(levels, records, strict=True)]
    if _is_dated(records) or list(map(str, keys)) == list(map(str, range(len(keys)))):
        return records
    return [{"time": key, **record} for key, record in zip(keys, records, strict=True)]


def _are_times(keys: list[str]) -> bool:
    return bool(keys) and all(as_time(key) or is_number(key) for key in keys[:20])


def _is_dated(records: list[Any]) -> bool:
    return len(records) > 1 and any(
        is_time_heading(key) or (isinstance(value, str) and not is_number(value) and as_time(value))
        for key, value in records[0].items()
    )


def _flat(record: _Record, prefix: str = "") -> _Record:
    """A record with the members of its objects as "outer.inner", and without its arrays."""
    flat: _Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def _from_json_stat(cube: _Record) -> list[_Record]:
    """The cells of a JSON-stat data set (json-stat.org), whose last dimension varies fastest."""
    names = cube.get("id") or cube["dimension"]["id"]
    axes = []
    for name in names:
        category = cube["dimension"][name]["category"]
        codes = category.get("index") or list(category["label"])
        axes.append(sorted(codes, key=lambda c: codes[c]) if isinstance(codes, dict) else codes)
    size = math.prod(map(len, axes))
    check_cells(size * len(axes), size)
    values = cube["value"]
    if isinstance(values, dict):
        values = [values.get(str(cell)) for cell in range(size)]
    return [
        {**dict(zip(names, codes, strict=True)), "value": value}
        for codes, value in zip(product(*axes), values, strict=True)
    ]
