"""Measures one D-Bus library on this machine, and prints the figures as JSON. The client uses it too."""

import asyncio
import contextlib
import json
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from ledclassd.dbus.connection import Connection
from ledclassd.dbus.library import Message, MessageBus, MessageFlag, Variant
from support.boards import chain, dim_chip, led, row
from support.client import NAME, PROPERTIES, ROOT
from support.processes import LEDCLASSD, PrivateBus, peak_memory_kib, wakeups

HERE = Path(__file__).parent
LED1, MANAGER1 = "org.ledclass.Led1", "org.ledclass.Manager1"
PANEL = dim_chip() + row("t", 0, 15)
EDGE_MS = 31


def sign(leds, name="t"):
    return chain(length=-(-leds // 16)) + row(name, 0, leds - 1, "sign")


def set_level(index, level, **options):
    body = [LED1, "Brightness", Variant("u", level)]
    return Message(NAME, f"{ROOT}/leds/t_{index}", PROPERTIES, "Set", signature="ssv", body=body, **options)


def percentile_99(values):
    return statistics.quantiles(values, n=100)[-1]


class Bench:
    def __init__(self, folder, address, client):
        self.config, self.address, self.client = folder / "config.toml", address, client

    @contextlib.asynccontextmanager
    async def service(self, config=None, probe=False):
        """The daemon, or with no config the bare service."""
        self.config.write_text(config or "")
        if not config:
            command = [sys.executable, HERE / "bare.py", self.address]
        elif probe:
            command = [sys.executable, HERE / "probe.py", self.address, self.config]
        else:
            command = [LEDCLASSD, "--simulate", "--config", self.config, "--bus", self.address]
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            try:
                while await self.client.ask_broker("NameHasOwner", "s", NAME) == [False]:
                    assert process.poll() is None
                    await asyncio.sleep(0.003)
                process.start_ms = (time.perf_counter() - began) * 1000
                yield process
            finally:
                process.kill()
        while await self.client.ask_broker("NameHasOwner", "s", NAME) == [True]:
            await asyncio.sleep(0.003)

    def report(self, process):
        process.send_signal(signal.SIGUSR1)
        return json.loads(process.stdout.readline())

    async def apply(self, leds):
        await self.client.call(NAME, ROOT, MANAGER1, "Apply", "a{sa{ss}}", leds)

    async def round_trip_us(self, config, leds):
        """Every call changes the chip."""
        caller = await MessageBus(bus_address=self.address).connect()
        times = []
        async with self.service(config):
            for count in range(700):
                began = time.perf_counter()
                reply = await caller.call(set_level(count % leds, count % 253 + 1))
                times.append(time.perf_counter() - began)
                assert not reply.error_name
        caller.disconnect()
        return statistics.median(times) * 1e6

    async def round_trips(self):
        kinds = {"bare": (None, 16), "lp": (PANEL, 1), "16": (sign(16), 16), "4096": (sign(4096), 4096)}
        rounds = [{kind: await self.round_trip_us(*how) for kind, how in kinds.items()} for _ in range(15)]
        return {f"set_{kind}": statistics.median(each[kind] for each in rounds) for kind in kinds}

    async def idle(self):
        async with self.service(PANEL + sign(32, "s")) as process:
            await self.apply(
                {"t-0": {"trigger": "timer"}, "t-1": {"brightness": "9"}, "s-0": {"brightness": "9"}}
            )
            before = await self.transfers()
            await asyncio.sleep(1)
            awake = wakeups(process)
            await asyncio.sleep(5)
            return {
                "idle_wakeups": wakeups(process) - awake,
                "idle_transfers": await self.transfers() - before,
            }

    async def transfers(self):
        arguments = (PROPERTIES, "Get", "ss", "org.ledclass.Chip1", "Transfers")
        replies = [
            await self.client.call(NAME, f"{ROOT}/chips/{chip}", *arguments) for chip in ("panel", "sign")
        ]
        return sum(reply[0].value for reply in replies)

    async def ramps(self):
        async with self.service(sign(1024), probe=True) as process:
            await self.apply(
                {
                    f"t-{i}": {"trigger": "pattern", "pattern": f"0 {500 + i} 255 {700 + i}"}
                    for i in range(1024)
                }
            )
            await asyncio.sleep(2)
            first = self.report(process)
            await asyncio.sleep(5)
            last = self.report(process)
        rate = {key: (last[key] - first[key]) / (last["time"] - first["time"]) for key in ("frames", "cpu")}
        return {"ramp_fps": rate["frames"], "ramp_cpu": 100 * rate["cpu"]}

    async def animation(self):
        frames = [{f"t-{i}": (i + shift) % 256 for i in range(1024)} for shift in range(16)]
        async with self.service(sign(1024)):
            calls, began = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - began) < 5:
                await self.client.call(NAME, ROOT, MANAGER1, "SetBrightnesses", "a{su}", frames[calls % 16])
                calls += 1
        return {"animation": calls / elapsed}

    async def lateness(self):
        loop, late = asyncio.get_running_loop(), []
        began = int(loop.time() * 1000)
        for edge in range(1, 300):
            rung, due = loop.create_future(), (began + edge * EDGE_MS) / 1000
            loop.call_at(due, lambda rung=rung: rung.set_result(loop.time()))
            late.append((await rung - due) * 1000)
        figures = {"late_bare": percentile_99(late)}
        async with self.service(dim_chip() + led("edge", 0) + sign(16), probe=True) as process:
            times = {"delay_on": str(EDGE_MS), "delay_off": str(EDGE_MS)}
            await self.apply({"edge": {"trigger": "timer", "brightness": "100", **times}})
            self.report(process)
            await asyncio.sleep(300 * EDGE_MS / 1000)
            figures["late_quiet"] = percentile_99(self.report(process)["late"])
            began = loop.time()
            while loop.time() < began + 300 * EDGE_MS / 1000:
                for count in range(5000):
                    self.client.send(set_level(count % 16, count % 253, flags=MessageFlag.NO_REPLY_EXPECTED))
                await self.client.call(NAME, ROOT, "org.freedesktop.DBus.Peer", "Ping")
            figures["late_flood"] = percentile_99(self.report(process)["late"])
        return figures

    async def size(self, name, config):
        async with self.service(config) as process:
            figures = {f"start_{name}": process.start_ms, f"memory_{name}": peak_memory_kib(process) / 1024}
            if config:
                began = time.perf_counter()
                command = ["busctl", f"--address={self.address}", "--quiet", "call", NAME, ROOT]
                subprocess.run(
                    [*command, "org.freedesktop.DBus.ObjectManager", "GetManagedObjects"], check=True
                )
                figures[f"objects_{name}"] = (time.perf_counter() - began) * 1000
        return figures

    async def sizes(self):
        boards = {"bare": None, "48": PANEL + sign(32, "s"), "400": sign(400), "4000": sign(4000)}
        runs = defaultdict(list)
        for board in [*boards.items()] * 9:
            for key, value in (await self.size(*board)).items():
                runs[key].append(value)
        return {key: statistics.median(values) for key, values in runs.items()}


async def measure(parts):
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        bus = PrivateBus(Path(folder))
        try:
            bench = Bench(Path(folder), bus.address, await Connection.open(bus.address))
            for part in parts or ("round_trips", "idle", "ramps", "animation", "lateness", "sizes"):
                figures |= await getattr(bench, part)()
        finally:
            bus.stop()
    print(json.dumps(figures))


if __name__ == "__main__":
    asyncio.run(measure(sys.argv[1:]))
