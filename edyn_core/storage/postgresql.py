"""Connections to PostgreSQL that do not wait for ever.

A frozen server still acknowledges packets and cannot enforce `statement_timeout`, so only the client can
give up.
"""

import time
from collections.abc import Generator
from typing import Any

import psycopg

_SILENCE_SECONDS = 30  # long enough to wait for the write lock behind the largest upload


class Connection(psycopg.Connection[Any]):
    def wait(self, gen: Any, *args: Any, **options: Any) -> Any:
        return super().wait(self._until_silence(gen), *args, **options)

    def _until_silence(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """Pass an exchange on, and end it if the server stays silent for too long.

        psycopg resumes an exchange with what the socket is ready for: ten times a second, with nothing.
        """
        heard = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                ready = yield wanted
                if ready:
                    heard = time.monotonic()
                elif time.monotonic() - heard > _SILENCE_SECONDS:
                    self.close()
                    raise psycopg.OperationalError(f"no answer for {_SILENCE_SECONDS} seconds")
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value
