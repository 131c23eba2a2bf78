"""A filter for Qdrant. It needs the package `qdrant-client`."""

from datetime import UTC, datetime

from qdrant_client import models

from ._values import Filter

MAX_KEYWORDS = 65_536


def qdrant_filter(passing: Filter, *, label: str = "label", wall: str = "wall") -> models.Filter:
    """The points whose two keywords pass. `label` and `wall` are their keys in the payload.

    To add conditions of your own, put this filter into the `must` of yours.
    """
    if passing.valid_until <= datetime.now(UTC):
        raise ValueError("the filter has expired; ask for a new one for each search")
    if max(len(passing.labels), len(passing.walls)) > MAX_KEYWORDS:
        raise ValueError(f"more than {MAX_KEYWORDS} keywords pass; keep the work within fewer companies")

    if not (passing.labels and passing.walls):
        # A contradiction, so that nothing rests on what an empty list means to a version of Qdrant.
        is_unmarked = models.IsEmptyCondition(is_empty=models.PayloadField(key=wall))
        return models.Filter(must=[is_unmarked], must_not=[is_unmarked])

    return models.Filter(
        must=[
            models.FieldCondition(key=label, match=models.MatchAny(any=list(passing.labels))),
            models.FieldCondition(key=wall, match=models.MatchAny(any=list(passing.walls))),
        ]
    )
