import os
import shutil

import pytest

import drawdown
from tests.meetings import ODD, SHOWN, WRITTEN, by_hand, figures, meeting
from tools.live import served, wait_for
from tools.picture import browser_page

pytestmark = pytest.mark.slow


@pytest.fixture
def page():
    if not shutil.which("chromium") and not os.environ.get("DRAWDOWN_NEEDS_BROWSER"):
        pytest.skip("needs chromium on the PATH")
    errors, requests = [], []
    with browser_page(1280) as own:
        own.set_viewport_size({"width": 1280, "height": 720})
        own.on("pageerror", lambda error: errors.append(error))
        own.on("request", lambda request: requests.append(request.url))
        yield own
    assert errors == []
    assert all(url.startswith(("http://127.0.0.1:", "data:", "blob:")) for url in requests)


def shown(page):
    """This plan's settled figures."""
    wait_for(page)
    cells = (page.locator(f'#tables [data-metric="{name}"]').first for name in SHOWN)
    return dict(
        zip(SHOWN, (float(cell.get_attribute("data-value")) for cell in cells), strict=True)
    )


def enter(page, lever, text):
    box = page.get_by_label(f"{lever}, exactly")
    box.fill(text)
    box.press("Enter")


def keep(page, name):
    page.get_by_label("Name this plan").fill(name)
    page.keyboard.press("Enter")
    page.locator("#plans b", has_text=name).wait_for()


def test_a_meeting_by_keyboard(page, tmp_path):
    path = meeting(tmp_path / "study")
    before = path.read_bytes()
    with served(path, tmp_path) as (address, _):
        page.goto(address)
        written = shown(page)
        assert written == pytest.approx(figures(by_hand(path, *WRITTEN)), 1e-12)
        ranges = "Bokeh.documents.map(d => d.roots()[0].y_range).map(r => [r.start, r.end])"
        axes = page.evaluate(ranges)
        for _ in range(9):  # faster than the answers come
            page.get_by_label("Trigger", exact=True).press("ArrowLeft")
        assert page.get_attribute("#view", "data-verdict") == ""
        enter(page, "Cut", "17.5")
        moved, run = shown(page), by_hand(path, 750_000, 0.175, 1)
        assert moved == pytest.approx(figures(run), 1e-12) and moved != written
        assert page.get_attribute("#view", "data-verdict") == run.verdict("hand")
        assert page.evaluate("sources['fan-triggers'].data.ys[0][0]") == 750_000
        assert page.evaluate(ranges) == axes

        enter(page, "Trigger", "1600000")
        wait_for(page, "impossible")
        assert "Stage 1" in page.inner_text("#control-0-problem")
        assert page.locator("#tables [data-metric]").first.get_attribute("data-value") == repr(
            moved[SHOWN[0]]
        )
        page.get_by_role("button", name="Undo").press("Enter")
        assert shown(page) == moved

        enter(page, "Trigger", "9000000")
        page.get_by_label("Name this plan").fill("Out of range")
        page.keyboard.press("Enter")
        page.get_by_text("Not kept").wait_for()
        page.get_by_role("button", name="Undo").press("Enter")
        assert shown(page) == moved and not page.inner_text("#plans")

        keep(page, ODD)
        page.get_by_role("button", name="Compare them").press("Enter")
        page.locator("#comparison th", has_text=ODD).wait_for()
        assert page.locator("img").count() == 0
        saved = {}
        for name in ("study file", "brief"):
            with page.expect_download(timeout=120_000) as download:
                page.get_by_role("button", name=f"Download the {name}").press("Enter")
            saved[name] = tmp_path / "downloads" / download.value.suggested_filename
            download.value.save_as(saved[name])
        again = drawdown.run(saved["study file"], tmp_path / "again", workers=1, report=False)
        assert figures(again, ODD) == pytest.approx(moved, 1e-12)
        brief = saved["brief"].read_text()
        assert "Brief for the board" in brief and "&lt;img" in brief and ODD not in brief

        page.get_by_role("button", name="Confirm on fresh futures").press("Enter")
        assert shown(page) != moved and "fresh" in page.inner_text("#basis")
        page.get_by_role("button", name="Reset").press("Enter")
        assert shown(page) == written
        page.get_by_role("button", name=f"Load {ODD}").press("Enter")
        assert shown(page) == moved
    assert path.read_bytes() == before


def test_a_reload_another_tab_and_a_lost_server_lose_nothing(page, tmp_path):
    path = meeting(tmp_path / "study")
    with served(path, tmp_path) as (address, _):
        page.goto(address)
        written = shown(page)
        enter(page, "Trigger", "900000")
        moved = shown(page)
        keep(page, "Late")
        other = page.context.browser.new_page()
        other.goto(address)
        assert shown(other) == written != moved and "Late" in other.inner_text("#plans")
        other.close()
        page.evaluate("state.tries = setup.many; remember()")
        page.reload()
        assert shown(page) == moved and page.is_visible("#reminder")
    enter(page, "Trigger", "1200000")
    wait_for(page, "lost")
    assert page.get_attribute("#view", "data-verdict") == ""
    with served(path, tmp_path, int(address.rpartition(":")[2])):
        assert shown(page) == written
        page.get_by_role("button", name="Pin Late").click()
        wait_for(page)
        pinned = page.locator('#tables [data-metric="objective"]').nth(1)
        assert float(pinned.get_attribute("data-value")) == moved["objective"]


def test_a_click_on_the_front_loads_that_plan(page, tmp_path):
    small = {"confidence": None, "climate_traces": None}
    path = meeting(tmp_path / "study", evaluation=small, design={"trade_off": [SHOWN[0]]})
    table = drawdown.design(path, tmp_path / "design", plans=40, workers=1)["designs"]
    with served(tmp_path / "design", tmp_path) as (address, _):
        page.goto(address)
        wait_for(page)
        where = """() => {
          const plot = Bokeh.index.roots.findLast(view => view.frame), data = sources.front.data;
          const box = plot.el.getBoundingClientRect(), { x_scale, y_scale } = plot.frame;
          return [box.x + x_scale.compute(data.x.at(-1)), box.y + y_scale.compute(data.y.at(-1))];
        }"""
        page.mouse.click(*page.evaluate(where))
        page.wait_for_function("() => document.getElementById('searched').value !== ''")
        row = table.iloc[int(page.input_value("#searched"))]
        assert shown(page)["objective"] == pytest.approx(row["objective"], 1e-9)
        assert row["objective"] == pytest.approx(table["objective"].iloc[-1], 0.05)
        page.select_option("#searched", "0")
        assert shown(page)["objective"] == pytest.approx(table["objective"][0], 1e-9)
