"""What the machine has, as a value."""

from dataclasses import dataclass
from typing import Any

from ledclassd.buses.survey import Answer, GpioChip, I2cAdapter, PwmChip, SpiNode


@dataclass(frozen=True)
class Findings:
    adapters: list[I2cAdapter]
    spi_nodes: list[SpiNode]
    gpio_chips: list[GpioChip]
    pwm_chips: list[PwmChip]
    probed: I2cAdapter | None
    answers: list[Answer]

    def json(self) -> dict[str, Any]:
        answers = [
            {"address": each.address, "state": each.state, "driver": each.driver or None}
            for each in self.answers
        ]
        return {
            "i2c": [
                {
                    "number": each.number,
                    "name": each.name,
                    "parent": each.parent,
                    "smbus_only": each.smbus_only,
                    "addresses": answers if each == self.probed else None,
                }
                for each in self.adapters
            ],
            "spi": [{"path": each.path, "parent": each.parent} for each in self.spi_nodes],
            "gpio": [
                {
                    "path": each.path,
                    "label": each.label,
                    "error": each.error.strerror if each.error else None,
                    "lines": [
                        {"offset": line.offset, "name": line.name, "user": line.user or None}
                        for line in each.lines
                    ],
                }
                for each in self.gpio_chips
            ],
            "pwm": [
                {"path": each.path, "device": each.device, "channels": each.channels}
                for each in self.pwm_chips
            ],
        }
