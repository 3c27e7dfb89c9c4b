"""What a user may state about a table."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Keys(NamedTuple):
    """The keys of one `section` of a case; docs/tables.md explains each. None is unstated."""

    section: str
    quantity: str | None = None
    headings: Mapping[str, str] | None = None
    columns: Sequence[int] | None = None
    decimal: str | None = None
    size_unit: str | None = None
    volume_unit: str | None = None
    time_unit: str | None = None
    dates: str | None = None
    sizes: str | None = None
    edges: Sequence[float] | None = None
    diameter: str | None = None

    def name(self, key: str) -> str:
        return f"{self.section}.{key}" if self.section else key
