"""Every way in which a request can fail. None of them is a permission."""

from ._values import Reason


class LatticegateError(Exception):
    """The base of this package's errors."""


class Unavailable(LatticegateError):
    """There was no answer, or none that could be read."""


class Refused(LatticegateError):
    """The service did not take the request, as for a revoked token or a misspelt label."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(status, code, detail)
        self.status = status
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.status} {self.code}: {self.detail}"


class Denied(LatticegateError):
    """The check was made, and the answer is no."""

    def __init__(self, reasons: tuple[Reason, ...]) -> None:
        super().__init__(reasons)
        self.reasons = reasons

    def __str__(self) -> str:
        return " ".join(reason.message for reason in self.reasons)
