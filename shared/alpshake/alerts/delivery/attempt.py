"""How one try at a delivery ended."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Attempt:
    error: str = ""  # empty on success. It is logged, so it never holds the target's URL.
    gone: bool = False  # the receiver wants no more messages
    retry_after_s: float = 0  # the receiver asked for this pause
