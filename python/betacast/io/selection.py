"""What the caller of `read` has said about the columns of a file."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Selection:
    """The headings and labels that were asked for."""

    wanted: list[str] = field(default_factory=list)
    """The series to keep, or the columns of values of a long table. Without any, all are kept."""
    companions: dict[str, str] = field(default_factory=dict)
    """The columns to keep beside the series, each with the option that names it."""
    time: str | None = None
    series: str | None = None
    irregular: bool = False
    """Whether rows may come at any times, several at once."""

    def is_reserved(self, heading: str | None) -> bool:
        """Whether a column holds sample sizes or sources, and so can be nothing else."""
        return self.companions.get(heading or "", "exog") != "exog"
