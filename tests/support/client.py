"""A blocking D-Bus client that shares no code with the daemon."""

import re
from collections import deque

from jeepney import DBusAddress, HeaderFields, MatchRule, MessageFlag, MessageType, new_method_call
from jeepney.io.blocking import open_dbus_connection

NAME = "org.ledclass.Daemon1"
ROOT = "/org/ledclass"
PROPERTIES = "org.freedesktop.DBus.Properties"


class Refused(Exception):
    """Its text is the error's name, a colon and the message."""


class Client:
    def __init__(self, address):
        self.connection = open_dbus_connection(address)
        self.manager = Remote(self, ROOT, "org.ledclass.Manager1")
        self._signals = deque()

    def close(self):
        self.connection.close()

    def call(self, path, interface, member, signature=None, *body, destination=NAME, reply=True):
        message = new_method_call(DBusAddress(path, destination, interface), member, signature, body)
        if not reply:
            message.header.flags |= MessageFlag.no_reply_expected
            return self.connection.send(message)
        answer = self.connection.send_and_get_reply(message, timeout=120)
        if answer.header.message_type == MessageType.error:
            raise Refused(f"{answer.header.fields[HeaderFields.error_name]}: {answer.body[0]}")
        return answer.body[0] if answer.body else None

    def broker(self, member, signature=None, *body):
        name = "org.freedesktop.DBus"
        return self.call("/org/freedesktop/DBus", name, member, signature, *body, destination=name)

    def daemon_is_there(self):
        return self.broker("NameHasOwner", "s", NAME)

    def led(self, name):
        return self._remote("leds", name, "Led1")

    def chip(self, name):
        return self._remote("chips", name, "Chip1")

    def gpio(self, name):
        return self._remote("gpios", name, "Gpio1")

    def objects(self):
        return self.call(ROOT, "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")

    def listen(self):
        rule = MatchRule(type="signal", path_namespace=ROOT)
        self._filter = self.connection.filter(rule, queue=self._signals)
        self.broker("AddMatch", "s", rule.serialise())

    def signal(self, member=None, path=None):
        """The next signal of this kind, as (path, *body). Others before it are dropped."""
        while True:
            message = self.connection.recv_until_filtered(self._signals, timeout=60)
            fields = message.header.fields
            if member in (None, fields[HeaderFields.member]) and path in (None, fields[HeaderFields.path]):
                return (fields[HeaderFields.path], *message.body)

    def _remote(self, folder, name, interface):
        return Remote(
            self, f"{ROOT}/{folder}/{re.sub('[^A-Za-z0-9]', '_', name)}", f"org.ledclass.{interface}"
        )


class Remote:
    def __init__(self, client, path, interface):
        self.client, self.path, self.interface = client, path, interface

    def __getitem__(self, name):
        return self.client.call(self.path, PROPERTIES, "Get", "ss", self.interface, name)[1]

    def set(self, name, signature, value, **options):
        self.client.call(
            self.path, PROPERTIES, "Set", "ssv", self.interface, name, (signature, value), **options
        )

    def call(self, member, signature=None, *body, **options):
        return self.client.call(self.path, self.interface, member, signature, *body, **options)

    def apply(self, **settings):
        self.call("Apply", "a{ss}", {name: str(value) for name, value in settings.items()})
