"""The manual's pages, and the code in them."""

import re

from tests.support import ROOT


def text_of(page):
    return (ROOT / f"docs/{page}.md").read_text("utf-8")


def blocks_in(text):
    """Each block's language, the file that it is marked with, and its code."""
    found = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert len(found) == text.count("```") / 2
    return found


def blocks(page):
    return blocks_in(text_of(page))
