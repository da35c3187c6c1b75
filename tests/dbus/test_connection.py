import asyncio
import socket

from jeepney import DBusAddress, Parser, new_method_call, new_method_return

from ledclassd.dbus.connection import Connection


def test_a_reply_is_acted_on_before_a_call_that_came_with_it():
    """The daemon finishes its start on the reply to RequestName, and a first call may be right behind."""

    async def converse():
        ours, theirs = socket.socketpair()
        ours.setblocking(False)
        connection, order, called = Connection(ours, ":1.1", 1), [], asyncio.Event()
        connection.on_call = lambda _: (order.append("call"), called.set())

        def answer():
            (request,) = Parser().feed(theirs.recv(4096))
            call = new_method_call(DBusAddress("/", "org.example.Any"), "Ping")
            theirs.sendall(new_method_return(request).serialise(1) + call.serialise(2))

        asyncio.get_running_loop().call_soon(answer)
        await connection.ask_broker("GetId")
        order.append("reply")
        await called.wait()
        connection.close()
        theirs.close()
        return order

    assert asyncio.run(converse()) == ["reply", "call"]
