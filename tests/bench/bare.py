"""The yardstick: a low-level handler on the same library that stores one number for each object."""

import asyncio
import sys

from ledclassd.dbus.library import Message, MessageBus


async def serve(address):
    levels = {}

    def handle(message):
        if message.member == "Set":
            levels[message.path] = message.body[2].value
            return Message.new_method_return(message)

    bus = await MessageBus(bus_address=address).connect()
    bus.add_message_handler(handle)
    await bus.request_name("org.ledclass.Daemon1")
    await bus.wait_for_disconnect()


asyncio.run(serve(sys.argv[1]))
