"""The live page in a browser. For the README's picture: python -m tools.live STUDY PICTURE.png."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page

from tools.picture import browser_page


@contextmanager
def served(
    study: Path | None, plans: Path | str, port: int = 0
) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """Its address on 127.0.0.1, and its process. On Linux, named plans go under `plans`."""
    command = [sys.executable, "-m", "drawdown", "explore", *([str(study)] if study else [])]
    command += ["--port", str(port), "--no-browser"]
    environment = os.environ | {"XDG_DATA_HOME": str(plans)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            if not (address := server.stdout.readline().strip() if server.stdout else ""):
                raise RuntimeError("The server did not start.")
            yield address, server
        finally:
            server.send_signal(signal.SIGINT)


def wait_for(page: Page, state: str = "settled") -> None:
    page.wait_for_selector(f"#view[data-state={state}]", timeout=120_000)


if __name__ == "__main__":
    with TemporaryDirectory() as folder, browser_page(1280) as page:
        page.set_default_timeout(120_000)
        with served(Path(sys.argv[1]), folder) as (address, _):
            page.set_viewport_size({"width": 1280, "height": 720})
            page.goto(address)
            wait_for(page)
            for _ in range(5):
                page.locator("#levers [type=range]").first.press("ArrowRight")
            wait_for(page)
            page.screenshot(path=sys.argv[2])
