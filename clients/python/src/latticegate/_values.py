"""What is sent to the service, and what comes back."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Self

Action = Literal["read", "write", "create"]


@dataclass(frozen=True)
class Marking:
    """The two keywords that are stored with a document. `id` names it in the decision log."""

    label: str
    wall: str
    id: str | None = None

    @classmethod
    def of(cls, fields: Mapping[str, Any] | None) -> Self:
        """Reads `label`, `wall` and any `id` from a document's fields, and ignores the rest."""
        fields = fields or {}
        label, wall, id_ = fields.get("label"), fields.get("wall"), fields.get("id")
        if isinstance(label, str) and isinstance(wall, str):
            return cls(label, wall, None if id_ is None else str(id_))
        raise ValueError("a document needs the texts 'label' and 'wall'")

    def fields(self) -> dict[str, str]:
        """The two keywords, to store with a document."""
        return {"label": self.label, "wall": self.wall}


Target = str | Marking | Mapping[str, Any]
"""The name of an object that the service stores, or a document's marking, or the document's fields."""


@dataclass(frozen=True)
class Reason:
    policy: str
    code: str
    message: str


@dataclass(frozen=True)
class Decision:
    """The answer to a check. It is true only if the check is allowed."""

    allowed: bool
    reasons: tuple[Reason, ...]

    def __bool__(self) -> bool:
        return self.allowed


@dataclass(frozen=True)
class Filter:
    """A document passes if its label is in `labels` and its wall keyword is in `walls`."""

    labels: tuple[str, ...]
    walls: tuple[str, ...]
    grant: str
    """The same for PostgreSQL: the setting `latticegate.grant`, or `latticegate.write_grant`."""
    valid_until: datetime
