"""Lists this machine's I2C adapters, SPI nodes, GPIO lines and PWM chips, as the
comments of a config to start from. It needs no daemon, and changes nothing.

On the adapter that you name, it reads one byte from each address 0x60 to 0x67."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ledclassd.buses import survey
from ledclassd.buses.adapters import NO_ADAPTER
from ledclassd.buses.ports import I2cRef
from ledclassd.cli.detect.findings import Findings
from ledclassd.cli.detect.starter import starter_config
from ledclassd.cli.failure import Exit, Failure
from ledclassd.cli.text import print_json
from ledclassd.errors import quoted


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("adapter", nargs="?", metavar="I2C", help="an adapter's number, device node or name")


def run(options: Namespace) -> None:
    adapters = survey.adapters()
    probed, answers = None, []
    if options.adapter is not None:
        probed = _named(options.adapter, adapters)
        try:
            answers = survey.probe(I2cRef(path=f"/dev/i2c-{probed.number}"))
        except OSError as error:
            status = Exit.DENIED if isinstance(error, PermissionError) else Exit.REFUSED
            raise Failure(error.strerror or str(error), status) from None
    found = Findings(adapters, survey.spi_nodes(), survey.gpio_chips(), survey.pwm_chips(), probed, answers)
    if options.json:
        print_json(found.json() | {"config": starter_config(found)})
    else:
        print(starter_config(found), end="")


def _named(word: str, adapters: list[survey.I2cAdapter]) -> survey.I2cAdapter:
    wanted = Path(word).resolve().name if word.startswith("/") else word
    matches = [each for each in adapters if wanted in (str(each.number), f"i2c-{each.number}", each.name)]
    if len(matches) == 1:
        return matches[0]
    listed = ", ".join(f"{each.number} ({each.name})" for each in matches or adapters)
    if matches:
        raise Failure(f"several I2C adapters are {quoted(word)}: {listed}; give a number", Exit.USAGE)
    raise Failure(
        f"there is no I2C adapter {quoted(word)}; {f'there are {listed}' if listed else NO_ADAPTER}",
        Exit.NOT_FOUND,
    )
