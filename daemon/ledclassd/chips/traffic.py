"""What a driver has put on its bus."""

from dataclasses import dataclass


@dataclass
class Traffic:
    transfers: int = 0
    bytes: int = 0
