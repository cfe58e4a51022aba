"""The README's picture: python -m tools.picture BRIEF.html PICTURE.png. It needs chromium."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@contextmanager
def browser_page(width: int) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=_OFFLINE
        )
        try:
            yield browser.new_page(viewport={"width": width, "height": 600})
        finally:
            browser.close()


if __name__ == "__main__":
    with browser_page(1000) as page:
        page.goto(Path(sys.argv[1]).absolute().as_uri())
        page.add_style_tag(content="footer, section:not(#section-1, #section-2) { display: none }")
        page.screenshot(path=sys.argv[2], full_page=True)
