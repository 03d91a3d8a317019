"""Taking turns over HTTP.

A request that must wait keeps its connection, and is dropped if that closes. One that has the header
`X-Edyn-Turn` is also told: it gets a 202 with the number ahead of it and a ticket, and asks again with
that ticket. A ticket holds the time of arrival, so any worker or replica can honour it.
"""

import re
import selectors
import socket
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from flask import Flask, Response, jsonify, request

from edyn_core.base import turns
from edyn_core.web.errors import explanation

R = TypeVar("R")

_HEADER = "X-Edyn-Turn"
_TICKET = re.compile(r"(?P<arrival>[0-9]{1,12}\.[0-9]{6}) (?P<ahead>[0-9]{1,6})")
_NEWS_SECONDS = 1  # a shorter wait is not worth a message
_HOLD_SECONDS = 25  # some proxies give up after 30
_RETRY_SECONDS = 2  # rule of thumb: a browser that finds the line full asks again after so long
_SILENCE_SECONDS = 120  # rule of thumb: a peer that is silent for longer has vanished
_BUSY = "The server is too busy to take this just now. Nothing was changed; try again in a minute."

_STREAMS = turns.Lane(2)  # each keeps a whole analysis in memory, for as long as its receiver takes
SLEEPING_THREADS = turns.PLACES * len([*turns.LANES, _STREAMS])


class _NewsError(Exception):
    """A browser is to be told that it must wait."""

    def __init__(self, since: float, ahead: int, pause: int = 0) -> None:
        self.headers = {_HEADER: f"{since:.6f} {ahead}", "Retry-After": str(pause)}


class _Request(turns.Caller):
    """The sender of the present request."""

    def __init__(self) -> None:
        super().__init__()
        self._connection: socket.socket | None = request.environ.get("gunicorn.socket")
        self._arrived = time.monotonic()
        self._told: int | None = None  # how many were ahead when it last heard
        self.listens = _HEADER in request.headers
        if ticket := _TICKET.fullmatch(request.headers.get(_HEADER, "")):
            self.since = float(ticket["arrival"])
            self._told = int(ticket["ahead"])

    def is_gone(self) -> bool:
        if self._connection is None:
            return False
        try:
            with selectors.DefaultSelector() as selector:
                selector.register(self._connection, selectors.EVENT_READ)
                if not selector.select(0):
                    return False
                # A closed connection is readable, and gives no bytes. This is the plain socket's method,
                # because a TLS socket cannot peek.
                return not socket.socket.recv(self._connection, 1, socket.MSG_PEEK)
        except ConnectionError:
            return True

    def waits(self, ahead: int) -> None:
        patience = _HOLD_SECONDS if ahead == self._told else _NEWS_SECONDS
        if self.listens and time.monotonic() - self._arrived >= patience:
            raise _NewsError(self.since, ahead)


def in_turn(work: Callable[[], R], lane: turns.Lane = turns.QUICK) -> R:
    """Do the present request's work when its turn comes. It may be interrupted, and called again."""
    return turns.in_turn(work, _Request(), lane)


def streaming(respond: Callable[[], Response]) -> Response:
    """Return a response that may go on computing while it is sent. Only a few exist at once."""
    _STREAMS.enter(_Request())
    try:
        response = respond()
    except BaseException:
        _STREAMS.leave()
        raise
    if response.is_streamed:
        limit_silence()
        response.call_on_close(_STREAMS.leave)
    else:
        _STREAMS.leave()
    return response


def piece_by_piece(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Yield the pieces, each made in a turn of its own, so that no lane waits for a slow receiver."""
    while True:
        turns.SLOW.enter(turns.Caller(), may_refuse=False)
        try:
            piece = next(pieces, None)
        finally:
            turns.SLOW.leave()
        if piece is None:
            return
        yield piece


def limit_silence() -> None:
    """Set a timeout, without which a peer that vanished in mid-transfer would keep its thread for ever."""
    if connection := request.environ.get("gunicorn.socket"):
        connection.settimeout(_SILENCE_SECONDS)


def explain_waits(server: Flask) -> None:
    @server.get("/line")
    def line() -> Response:
        """Tell how many wait, for an upload, which cannot be sent again and again to learn its place."""
        return jsonify(waiting=sum(lane.waiting for lane in turns.LANES))

    @server.errorhandler(_NewsError)
    def tell(news: _NewsError) -> Response:
        return Response("", 202, news.headers, mimetype="text/plain")

    @server.errorhandler(turns.LineFullError)
    def turn_away(_: turns.LineFullError) -> Response:
        sender = _Request()
        if sender.listens:
            return tell(_NewsError(sender.since, turns.PLACES, _RETRY_SECONDS))
        response = explanation(_BUSY, 503)
        response.headers["Retry-After"] = "60"
        return response

    @server.errorhandler(turns.AbandonedError)
    def drop(_: turns.AbandonedError) -> Response:
        return Response("", 499)  # nginx's status for a client that has closed the connection
