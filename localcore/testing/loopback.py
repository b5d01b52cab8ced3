"""An aiohttp request handler, served on a free loopback port from a thread of its own."""

import asyncio
import threading
from concurrent.futures import Future
from typing import Self

from aiohttp import web


class LoopbackServer:
    """Runs for the length of a ``with`` or ``async with`` block. Subclasses define `handle`."""

    origin: str
    """``http://127.0.0.1:PORT``, once started."""

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        """Answer one request."""
        raise NotImplementedError

    async def _open(self) -> None:
        """Runs on the server's thread before the first request."""

    async def _close(self) -> None:
        """Runs on the server's thread after the last request."""

    def __enter__(self) -> Self:
        started: Future[None] = Future()
        self._stop: Future[None] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run(started)), daemon=True)
        self._thread.start()
        started.result()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set_result(None)
        self._thread.join()

    async def __aenter__(self) -> Self:
        return await asyncio.to_thread(self.__enter__)

    async def __aexit__(self, *exception: object) -> None:
        await asyncio.to_thread(self.__exit__)

    async def _run(self, started: Future[None]) -> None:
        server = web.Server(self.handle, access_log=None, handler_cancellation=True)
        runner = web.ServerRunner(server, shutdown_timeout=0.05)
        try:
            await self._open()
            await runner.setup()
            await web.TCPSite(runner, "127.0.0.1", 0).start()
        except Exception as error:
            started.set_exception(error)
            return
        self.origin = f"http://127.0.0.1:{runner.addresses[0][1]}"
        started.set_result(None)
        await asyncio.wrap_future(self._stop)
        await runner.cleanup()
        await self._close()
