"""The live page in a real browser: how soon it answers a slider, and whether memory stays flat."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from playwright.sync_api import Page

from benchmarks.tables import show
from tools.live import served, wait_for
from tools.picture import browser_page

TURNS, MOVES = 15, 1000
# Moves the last lever's slider. Gives the milliseconds to each state, once that has been painted.
_MOVE = """async ([step, states]) => {
  const view = document.getElementById("view"), times = [];
  const slider = [...document.querySelectorAll("#levers [type=range]")].at(-1);
  const frame = () => new Promise(requestAnimationFrame), start = performance.now();
  slider.value = +slider.min + slider.step * (step % Math.round((slider.max - slider.min) /
  slider.step)); slider.dispatchEvent(new Event("input")); for (const state of states) { while
  (view.dataset.state !== state) await frame(); await frame(); times.push(performance.now() -
  start); } return times; }"""


def _memory(page: Page, pid: int) -> tuple[float, float]:
    """MB, of the server and of the page's heap."""
    session = page.context.new_cdp_session(page)
    session.send("HeapProfiler.collectGarbage")
    heap = session.send("Runtime.getHeapUsage")["usedSize"]
    return psutil.Process(pid).memory_info().rss / 1e6, heap / 1e6


def measure(study: Path) -> None:
    with TemporaryDirectory() as folder, browser_page(1280) as page:
        page.set_viewport_size({"width": 1280, "height": 720})
        start = time.perf_counter()
        with served(study, folder) as (address, server):
            page.goto(address)
            page.wait_for_selector("#tables table", timeout=120_000)
            first = time.perf_counter() - start
            wait_for(page)
            turns = [page.evaluate(_MOVE, [n, ["quick", "settled"]]) for n in range(1, TURNS + 1)]
            before = _memory(page, server.pid)
            for number in range(MOVES):
                page.evaluate(_MOVE, [number, ["quick"]])
            wait_for(page)
            after, dragged = _memory(page, server.pid), page.inner_text("#tables")
            page.reload()
            wait_for(page)
            if page.inner_text("#tables") != dragged:
                raise SystemExit("After the drag, the figures were not those of its last position.")
    charts, verdict = np.median(turns, axis=0)
    row = [f"{first:.1f} s", f"{charts:.0f} ms", f"{verdict / 1000:.2f} s"]
    row += [f"{old:.0f} to {new:.0f} MB" for old, new in zip(before, after, strict=True)]
    columns = ["First view", "Slider to charts", "Slider to verdict"]
    show("The live page", [*columns, f"Server, over {MOVES:,} moves", "The page's heap"], [row])
