"""The configs that the wiring pages describe."""

from pathlib import Path

import pytest

from ledclassd.config.load import load

CONFIGS = Path(__file__).parents[2] / "config"


@pytest.mark.parametrize("name", ["raspberry-pi-lp3943.toml", "raspberry-pi-tlc5943.toml"])
def test_the_example_loads_without_a_warning(name):
    assert load(CONFIGS / name).warnings == ()
