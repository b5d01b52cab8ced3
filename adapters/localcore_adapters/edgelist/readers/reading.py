"""What a reader understood of its file."""

from dataclasses import dataclass, field


@dataclass
class Reading:
    """Kept in the index. `notes` are for `localcore index`; `warnings` show at every use."""

    format: str
    delimiter: str | None = None
    header: str | None = None
    columns: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
