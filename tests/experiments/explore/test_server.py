import json
import re
import signal
import socket
import time

import pytest

from experiments.commands.explore import serving
from sim.errors import InputError
from tests.meetings import ODD, WRITTEN, ask, meeting
from tests.support import RULES, SMALL_TREE, cli
from tools.live import served

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meeting")
    slow = SMALL_TREE | {"name": "program"}
    small = {"traces": 20, "years": 4, "confidence": None, "climate_traces": None}
    with served(meeting(folder, policies=[*RULES, slow], evaluation=small), folder) as (own, _):
        yield own


def test_it_answers_only_to_its_own_host_and_origin(address):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+", address)
    port, view = address.rpartition(":")[2], {"values": WRITTEN}
    for route, body in (
        ("", None),
        ("live.js", None),
        ("bokeh.js", None),
        ("view", view),
        ("plans", {}),
    ):
        assert ask(address, route, body, Origin=address)[0] == 200
        for header in (
            {"Host": f"example.test:{port}"},
            {"Origin": "http://example.test"},
            {"Origin": "null"},
        ):
            assert ask(address, route, body, **header)[0] == 403


def test_bad_requests_get_a_sentence(address):
    assert ask(address, "study.toml") == (404, "There is no such page.")
    assert ask(address, "view", b"{") == (400, "The request is not JSON.")
    assert ask(address, "plans", {}, **{"Content-Type": "text/plain"})[0] == 400
    assert ask(address, "view", {"values": [1, 0.1, 1]}) == (
        400,
        '"Trigger" cannot take that value.',
    )
    assert ODD not in ask(address)[1]


def test_a_slow_policy_is_pinned_without_holding_up_the_plan(address):
    def view():
        request = {"values": WRITTEN, "pinned": "program", "sure": True}
        return json.loads(ask(address, "view", request)[1])

    first = view()
    assert re.fullmatch(r"Fitting and playing “program”: \d+%\.", first["pinning"])
    assert first["verdict"] and set(first["charts"]["fan"]["pinned"]) == {None}
    for _ in range(400):
        if "waiting" not in (later := view()):
            break
        time.sleep(0.3)
    assert None not in later["charts"]["fan"]["pinned"] and "pinning" not in later


def test_a_busy_port_a_bad_study_and_a_plain_folder_get_exit_2(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        done = cli("explore", meeting(tmp_path), "--no-browser", "--port", busy.getsockname()[1])
    assert done.returncode == 2 and "--port" in done.stderr and "in use" in done.stderr
    with pytest.raises(InputError, match=r"firm\.demand"):
        serving.explore(meeting(tmp_path, firm={"demand": -1}), 0, False)
    with pytest.raises(InputError, match="not one that `drawdown design` wrote"):
        serving.explore(tmp_path, 0, False)


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(serving, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"drawdown\[explore\]"):
        serving.explore(meeting(tmp_path), 0, False)


def test_ctrl_c_ends_the_bundled_study_cleanly_in_the_middle_of_its_work(tmp_path, capfd):
    with served(None, tmp_path) as (own, server):
        setup = json.loads(re.search(r'id="setup">(.*?)</script>', ask(own)[1])[1])
        request = {"values": setup["written"], "pinned": "stochastic", "sure": True}
        assert json.loads(ask(own, "view", request)[1])["waiting"]
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0
    assert "Traceback" not in capfd.readouterr().err
