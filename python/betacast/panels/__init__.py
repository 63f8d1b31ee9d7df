"""Related series: who borrows from whom, how their paths are tied, and their totals."""
