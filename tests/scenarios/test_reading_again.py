"""A file that is read again is parsed again only if it has changed."""

import drawdown
from scenarios import assemble
from tests import by_hand


def test_a_changed_file_is_read_afresh_and_the_same_one_is_not(tmp_path, monkeypatch):
    parsed, parse = [], assemble.read_document
    monkeypatch.setattr(assemble, "read_document", lambda *a: parsed.append(a) or parse(*a))
    totals = []
    for flow in (1.0625, 1.0625, 3.1875):
        path = by_hand.study(tmp_path, by_hand.years(flow, flow, flow))
        totals.append(drawdown.inflows(path).iloc[:, -1].sum())
    assert totals == [36 * 1.0625, 36 * 1.0625, 36 * 3.1875] and len(parsed) == 2
