"""Reading files, in stages.

1. `containers` (with `text`, `workbook`, `documents`, `parquet`): bytes to rows of `cells`.
2. `table` (with `across`): where the table is, and which way its times run.
3. `header`: the names of its columns.
4. `times`: its times, by the reading that data in memory gets too, checked against the rows' order.
5. `series` and `values`: which cells form which series, and their numbers.
"""

from betacast.io.reading import read

__all__ = ["read"]
