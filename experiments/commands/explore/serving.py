"""Opens the study and the port, and serves until Ctrl-C."""

import asyncio
import os
import signal
import socket
import webbrowser
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import Any

import pandas as pd

from experiments.analyses.explore.controls import read_setting
from experiments.analyses.explore.room import Room
from experiments.analyses.explore.saved import Saved
from experiments.commands.notebook import load
from experiments.common.folder import read_manifest
from sim.errors import InputError

HOST = "127.0.0.1"
PORTS = range(8765, 8785)  # the first that is free, so that a restart finds its page again
_LONGEST_REQUEST = 100_000


def _listening(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"--port: must be 0 to 65535, not {port}.")
    for number in [*PORTS, 0] if port is None else [port]:
        try:
            return socket.create_server((HOST, number))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
    raise InputError(f"--port: {HOST}:{port} cannot be used ({cause}). Choose another.")


def _designs(room: Room, folder: Path) -> pd.DataFrame:
    """The plans of a search, with each lever's own values in its column."""
    path, levers = folder / "designs.csv", room.levers.levers
    try:
        table = pd.read_csv(path)
        cells = pd.read_csv(path, dtype=str, keep_default_na=False).iloc[:, : len(levers)]
        for number, lever in enumerate(levers):
            known = {str(value).lower(): value for value in lever.values}
            texts = cells.iloc[:, number]
            values = [float(t) if lever.numeric else known[t.lstrip("'").lower()] for t in texts]
            table.isetitem(number, pd.Series(values, dtype=object).to_numpy())
        for row in table.iloc[:, : len(levers)].to_numpy().tolist():
            read_setting(room.levers, row)
    except (OSError, ValueError, LookupError, InputError):
        raise InputError(
            f"{path}: is missing, or no longer fits the levers. Run `drawdown design` again, or "
            f"explore {folder / 'study.toml'} alone."
        ) from None
    return table


async def _serve(page: Any, listener: socket.socket, browser: bool) -> None:
    from tornado.httpserver import HTTPServer

    from experiments.commands.explore.answers import Answers
    from experiments.commands.explore.server import application

    answers, address, stop = Answers(page), f"{HOST}:{listener.getsockname()[1]}", asyncio.Event()
    server = HTTPServer(application(answers, address), max_body_size=_LONGEST_REQUEST)
    listener.setblocking(False)
    server.add_socket(listener)
    with suppress(NotImplementedError, RuntimeError):  # on Windows, Ctrl-C cancels this task
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    print(f"http://{address}", flush=True)
    print(f"Named plans are kept in {page.room.saved.path}. Ctrl-C ends it.", flush=True)
    if browser:
        Thread(target=webbrowser.open, args=[f"http://{address}"], daemon=True).start()
    try:
        await stop.wait()
    finally:
        server.stop()
        answers.close()
        await server.close_all_connections()
        waiting = asyncio.all_tasks() - {asyncio.current_task()}
        await asyncio.gather(*waiting, return_exceptions=True)


def explore(given: Path, port: int | None, browser: bool) -> None:
    """`given` is a study file, or the folder of a design."""
    if not (find_spec("bokeh") and find_spec("tornado")):
        raise InputError('The live page needs Bokeh. Install it: pip install "drawdown[explore]"')
    from experiments.pages.explore.page import LivePage

    searched = given.is_dir()
    if searched and (read_manifest(given) or {}).get("holds") != "design":
        raise InputError(f"{given}: is a folder, but not one that `drawdown design` wrote.")
    path = given / "study.toml" if searched else given
    with _listening(port) as listener:
        room = Room(load(path, keep=True), Saved.of(path))
        page = LivePage(room, _designs(room, given) if searched else None)
        with suppress(KeyboardInterrupt):
            asyncio.run(_serve(page, listener, browser))
