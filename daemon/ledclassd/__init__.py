"""The kernel's LED class on D-Bus. These modules are internal: the interfaces are in docs/."""

__version__ = "0.1.0"
