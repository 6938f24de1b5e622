"""replay's SeedLink server on loopback, which a test can make misbehave."""

import asyncio
import socket
import threading
from contextlib import contextmanager

from alpshake_services.replay.seedlink_server import SeedLinkServer


class FaultyServer(SeedLinkServer):
    def __init__(self, files, clock):
        super().__init__(files, clock)
        self.tamper = lambda packets: packets
        self.has_windows, self.drops, self.connections = True, 0, 0
        self.most_at_once = 0

    def packets_for(self, wishes):
        return self.tamper(super().packets_for(wishes))

    def obey(self, command, words, wishes):
        return (self.has_windows or command != "TIME") and super().obey(command, words, wishes)

    async def _send(self, wishes, is_dialup, to, version):
        self.connections += 1
        self.most_at_once = max(self.most_at_once, self.connected.total())
        if self.connections > self.drops:
            return await super()._send(wishes, is_dialup, to, version)
        for packet in self.packets_for(wishes)[:40]:
            to.write(b"SL000001" + packet.record)
        to.write(b"SL0000")
        return to.close()


@contextmanager
def streaming(files, clock):
    """Yields the server, with its `.address`."""
    server, loop = FaultyServer(files, clock), asyncio.new_event_loop()
    with socket.create_server(("127.0.0.1", 0)) as listening:
        server.address = f"127.0.0.1:{listening.getsockname()[1]}"
        serving = loop.run_until_complete(server.start(listening))
        thread = threading.Thread(target=loop.run_forever, daemon=True)
        thread.start()
        try:
            yield server
        finally:
            loop.call_soon_threadsafe(lambda: (serving.close(), loop.stop()))
            thread.join()
            for task in (left := asyncio.all_tasks(loop)):
                task.cancel()
            loop.run_until_complete(asyncio.wait([*left, loop.create_task(asyncio.sleep(0))]))
