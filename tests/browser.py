"""Pages as a browser shows them."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest

from tools.picture import browser_page


@contextmanager
def opened(path, width=1200):
    """A page that loads nothing, logs nothing, and needs no scrolling sideways."""
    if not shutil.which("chromium") and not os.environ.get("DRAWDOWN_NEEDS_BROWSER"):
        pytest.skip("needs chromium on the PATH")
    errors, requests = [], []
    with browser_page(width) as page:
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert min(page.eval_on_selector_all("img", "all => all.map(e => e.naturalWidth)")) > 0
        assert not re.search(r"\b(nan|inf)\b", page.inner_text("body"), re.IGNORECASE)
        yield page
    assert errors == [] and [r for r in requests if not r.startswith("data:")] == [path.as_uri()]


def printed_pages(page, paper):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def number(text):
    """What a figure says, and half of the place of its last digit."""
    size = {"k": 1e3, "M": 1e6, "%": 0.01}.get(text[-1], 1)
    digits = re.sub(r"[^\d.-]", "", text.replace("−", "-"))
    whole, _, part = digits.partition(".")
    zeros = len(whole) - len(whole.rstrip("0"))
    place = 10.0 ** -len(part) if part or "%" in text else 10.0**zeros
    return float(digits) * size, place * size * (1 if text[0] in "<>" else 0.5)


def says(text, value):
    shown, margin = number(text)
    return abs(shown - value) <= margin * (1 + 1e-9)
