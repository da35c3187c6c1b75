"""Requests, claims, modes, reloads, resets and faults, in any order against the bus workers' progress."""

import contextlib
import random

import pytest

from ledclassd.dbus.objects import Objects
from ledclassd.errors import Refusal
from support.boards import chain, dim_chip, led, rgb
from support.rig import Rig

SETTINGS = [
    *({"trigger": "none", "brightness": level} for level in ("0", "40", "200", "255")),
    {"trigger": "timer", "delay_on": "2000", "delay_off": "3000", "brightness": "255"},
    {"trigger": "timer", "delay_on": "100", "delay_off": "100", "brightness": "255"},
    {"trigger": "timer", "delay_on": "2", "delay_off": "3"},
    {"trigger": "pattern", "pattern": "0 500 200 500", "repeat": "2"},
    {"trigger": "transient", "duration": "3000", "state": "1", "activate": "1"},
]
UNNAMED = 15


def some_config(dice):
    """The side chip's wiring varies, so that reloads also open and close chips."""
    config = dim_chip(verify=dice.choice([0, 7]), extra='reset = "RST"') + chain(verify=dice.choice([0, 7]))
    config += dim_chip("side", address=0x61, extra=dice.choice(["", 'reset = "RST"']))
    config += led("side", 0, "side", 'on_stop = "off"') + led("always", 12) + led("t", 5, "sign")
    for pin in range(5):
        extra = dice.choice(["", "active_low = true", 'on_start = "keep"', 'on_stop = "off"'])
        gpio = (
            f'[gpios.g{pin}]\nchip = "panel"\npin = {pin}\ndirection = "{dice.choice(["input", "output"])}"\n'
        )
        config += dice.choice([led(f"a{pin}", pin, extra=extra)] * 6 + [gpio, ""])
    return config + dice.choice([rgb("m", 8), ""]) + "[scenes.s]\nleds.always = { brightness = 9 }\n"


def some_step(rig, dice):
    """Returns a request's Completion, or None."""
    engine, chip = rig.engine, dice.choice(list(rig.config.chips))
    leds = {name: dice.choice(SETTINGS) for name in dice.sample(list(engine.leds), 2)}
    worker = dice.choice(rig.workers)
    steps = [
        *[lambda: engine.apply(leds)] * 4,
        lambda: engine.claim(dice.choice("ab"), leds, 0, dice.choice([0, 500]))[1],
        lambda: engine.claims.owner_left(dice.choice("ab")),
        lambda: engine.set_mode(dice.choice(["normal", "normal", "dark", "lamp-test"])),
        lambda: engine.set_scene("s", dice.random() < 0.5),
        lambda: rig.begin_reload(some_config(dice)),
        lambda: engine.chips.reset(chip),
        lambda: engine.chips.controls[chip].diagnose(),
        lambda: rig.chip(chip).fail(dice.choice([1, 3])),
        lambda: setattr(worker, "hung", not worker.hung),
        lambda: rig.advance(dice.choice([5, 300, 1700])),
    ]
    with contextlib.suppress(Refusal):
        return dice.choice(steps)()


class Listener:
    """Holds that no property changes unless the engine has marked its object."""

    def __init__(self, engine):
        self.engine, self.told = engine, {}

    def check(self):
        changes, objects = self.engine.changes, Objects(self.engine.config)
        marked = {objects.by_path["/org/ledclass"]} if changes.manager else set()
        for folder in ("leds", "chips", "gpios"):
            marked.update(map(getattr(objects, folder).get, getattr(changes, folder)))
            getattr(changes, folder).clear()
        changes.manager = False
        before, self.told = self.told, {}
        for each in objects.by_path.values():
            view = each.interface.view(self.engine, each.name)
            members = each.interface.properties.items()
            self.told[each] = {name: p.get(view) for name, p in members if p.signalled != "false"}
            assert each in marked or self.told[each] == before[each]


@pytest.mark.parametrize("seed", [*range(60), 384, 809])
def test_every_request_is_answered_every_change_marked_and_the_chips_end_up_right(seed):
    dice = random.Random(seed)
    rig = Rig(some_config(dice), prepare=lambda chips: chips["panel"].write(9, b"\x40"))
    listener, unanswered = Listener(rig.engine), set()
    for number in range(40):
        if completion := some_step(rig, dice):
            unanswered.add(number)
            completion.then(lambda number=number: unanswered.remove(number))
        for _ in range(dice.choice([0, 1, 2, 9])):
            if busy := [worker for worker in rig.workers if worker.errands and not worker.hung]:
                dice.choice(busy).errands.popleft()()()
        listener.check()
    for worker in rig.workers:
        worker.hung = False
    rig.settle()
    rig.advance(10_000)
    assert not unanswered

    for _ in range(4):
        rig.advance(1111)
        for name, config in rig.config.leds.items():
            pin, level = config.outputs[0][0], rig.output(name)[0]
            if config.chip == "sign":
                assert rig.chip("sign").light(pin) == pytest.approx(level / 255, abs=0.003)
            elif not rig.degraded(name) and rig.chip(config.chip).pin_state(pin)[1:2] in ((), (0,)):
                light = abs(config.active_low - rig.chip(config.chip).duty(pin))
                assert light == pytest.approx(level / 255, abs=0.03)
    assert rig.chip("panel").pin_state(UNNAMED) == ("on",)
    rig.wait(rig.engine.stop())
    assert (rig.clock.idle, rig.chip("side").duty(0)) == (True, 0)
