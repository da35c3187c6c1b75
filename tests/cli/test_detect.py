"""On a made-up machine. tests/kernel/test_cli.py has the real devices."""

import json

import pytest

from ledclassd.buses import survey
from ledclassd.buses.ports import I2cRef
from ledclassd.config.load import parse

ODD = 'a "b"\\\x1b\nc'
ADAPTERS = [
    survey.I2cAdapter(0, ODD, "", None),
    survey.I2cAdapter(1, "twin", "left", False),
    survey.I2cAdapter(2, "twin", "right", True),
    survey.I2cAdapter(3, "twin", "right", True),
]


@pytest.fixture(autouse=True)
def probed(monkeypatch):
    def probe(adapter):
        asked.append(adapter.path)
        return [
            survey.Answer(0x60, "silent"),
            survey.Answer(0x61, "held", "leds-x"),
            survey.Answer(0x62, "answers"),
        ]

    asked = []
    lines = (survey.GpioLine(0, "", ""), survey.GpioLine(1, ODD, "spi"))
    gpios = [
        survey.GpioChip("/dev/gpiochip0", "soc", lines),
        survey.GpioChip("x", error=OSError(13, "x: denied")),
    ]
    monkeypatch.setattr(survey, "adapters", lambda: ADAPTERS)
    monkeypatch.setattr(survey, "spi_nodes", lambda: [survey.SpiNode("/dev/spidev0.0", "spi")])
    monkeypatch.setattr(survey, "gpio_chips", lambda: gpios)
    monkeypatch.setattr(survey, "pwm_chips", lambda: [survey.PwmChip("/sys/class/pwm/pwmchip0", "pwm", 2)])
    monkeypatch.setattr(survey, "probe", probe)
    return asked


def test_it_probes_no_adapter_unasked(entry, probed):
    status, output, _ = entry("detect")
    assert status == 0 and not probed and not parse(output).chips
    assert "x: denied" in output and output.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("word", "reference"),
    [
        (ODD, I2cRef(name=ODD)),
        ("/dev/i2c-1", I2cRef(name="twin", parent="left")),
        ("2", I2cRef(path="/dev/i2c-2")),
    ],
)
def test_the_config_names_the_adapter_in_the_most_lasting_way(entry, word, reference):
    output = entry("detect", word)[1]
    assert [(chip.i2c, chip.address) for chip in parse(output).chips.values()] == [(reference, 0x62)]
    assert "model can't be read from the chip" in output and "held by the kernel driver leds-x" in output


def test_the_chain_in_the_comments_is_a_config_too(entry):
    chain = entry("detect")[1].partition("length:\n")[2].replace("# ", "")
    assert len(parse(chain).leds) == 16


def test_an_unknown_or_ambiguous_adapter_is_refused(entry, probed):
    assert entry("detect", "9")[0] == 3
    assert entry("detect", "twin")[0] == 2
    assert not probed


def test_json(entry):
    found = json.loads(entry("detect", "1", "--json")[1])
    assert list(found) == ["i2c", "spi", "gpio", "pwm", "config"]
    assert found["i2c"][0]["addresses"] is None
    assert found["i2c"][1]["addresses"][1] == {"address": 0x61, "state": "held", "driver": "leds-x"}
    assert found["gpio"][0]["lines"][1] == {"offset": 1, "name": ODD, "user": "spi"}
