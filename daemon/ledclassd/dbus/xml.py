"""Writes the annotated interface files: `make interfaces`."""

import sys
from pathlib import Path

from ledclassd.dbus.chip1 import CHIP1
from ledclassd.dbus.gpio1 import GPIO1
from ledclassd.dbus.led1 import LED1
from ledclassd.dbus.manager1 import MANAGER1
from ledclassd.dbus.members import introspection

if __name__ == "__main__":
    for interface in (MANAGER1, LED1, CHIP1, GPIO1):
        Path(sys.argv[1], f"{interface.name}.xml").write_text(introspection([interface], docs=True))
