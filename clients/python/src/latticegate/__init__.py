"""A client for Latticegate. A denial is false, and an error raises."""

from ._async import AsyncLatticegate, AsyncWorkspace
from ._errors import Denied, LatticegateError, Refused, Unavailable
from ._sync import Latticegate, Workspace
from ._values import Action, Decision, Filter, Marking, Reason, Target

__all__ = [
    "Action",
    "AsyncLatticegate",
    "AsyncWorkspace",
    "Decision",
    "Denied",
    "Filter",
    "Latticegate",
    "LatticegateError",
    "Marking",
    "Reason",
    "Refused",
    "Target",
    "Unavailable",
    "Workspace",
]
