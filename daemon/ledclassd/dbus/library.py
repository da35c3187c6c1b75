"""The D-Bus library: dbus-fast where it is installed, else dbus-next. Both have the same low level."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING or not find_spec("dbus_fast"):
    from dbus_next._private.unmarshaller import Unmarshaller
    from dbus_next.aio.message_bus import MessageBus
    from dbus_next.constants import BusType, MessageFlag, MessageType
    from dbus_next.message import Message
    from dbus_next.signature import Variant
else:
    from dbus_fast import BusType, Message, MessageFlag, MessageType, Variant
    from dbus_fast._private.unmarshaller import Unmarshaller
    from dbus_fast.aio import MessageBus

__all__ = ["BusType", "Message", "MessageBus", "MessageFlag", "MessageType", "Unmarshaller", "Variant"]
