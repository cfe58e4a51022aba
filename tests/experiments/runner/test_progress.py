import time
from types import SimpleNamespace

import pytest

import drawdown
from experiments.common import progress
from experiments.runner import pool
from experiments.runner.pool import HERE, Task
from experiments.runner.time_left import TimeLeft
from sim.progress import CompileTime, listening, steps, tell, tell_compiling
from tests.support import write_study


def test_steps_within_steps_add_up():
    heard = []
    with listening(heard.append):
        for outer in steps("ab", [1, 3]):
            for _ in steps(range(2)) if outer == "b" else ():
                tell(0.5)
    assert heard == [0.25, 0.4375, 0.625, 0.8125, 1, 1]


def test_the_time_left_leaves_out_setting_up_until_a_task_has_ended():
    time_left = TimeLeft()
    time_left.expect("slow", 3)
    time_left.expect("untried", 2)
    time_left.note("slow", 1, 0.1, 20)
    time_left.note("slow", 1, 0.5, 24)  # 10 s a task
    assert time_left.work() == pytest.approx((24, 24 + 2.5 * 10 + 2))
    time_left.note("slow", 1, 1, 30)
    assert time_left.work() == pytest.approx((30, 30 + 2 * 30 + 2))


def test_the_time_left_follows_the_pace_and_counts_down():
    now = [0]
    pace = progress.Pace(lambda: now[0])
    now[0] = 60
    assert str(pace) == "0% after 60 s, time left unknown"
    pace(1, 5)
    assert str(pace) == "20% after 60 s, about 4 min left"
    now[0] = 270
    assert str(pace) == "20% after 4 min, about 30 s left"


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_log_hears_from_inside_one_slow_block(tmp_path, monkeypatch, capsys, workers):
    def slow(state):
        time.sleep(0.04)
        return 0

    monkeypatch.setattr(progress, "FIRST_LINE", 0.2)
    monkeypatch.setattr(progress, "_LONGEST", 0.2)
    study = write_study(tmp_path, evaluation={"held_out_years": None, "traces": 5})
    options = {"workers": workers, "report": False, "progress": True}
    drawdown.run(study, tmp_path / "out", policies={"slow": slow, "none": {}}, **options)
    lines = [each for each in capsys.readouterr().err.splitlines() if each.endswith(" left")]
    assert len({each.split()[1] for each in lines} - {"0%"}) >= 2


def test_the_first_moments_give_no_estimate():
    now = [0]
    pace = progress.Pace(lambda: now[0])
    for now[0], said in [(2, "time left unknown"), (30, "about 50 min left")]:
        pace(1, 101)
        assert str(pace).endswith(said)


def test_the_time_left_leaves_out_workers_that_compile_side_by_side(caplog):
    now = [0]
    compiler = CompileTime(lambda: now[0])
    pace = progress.Pace(lambda: now[0], compiler)
    for now[0], worker, waits in [(1, "a", True), (2, "b", True), (14, "a", False)]:
        compiler.mark(worker, waits)
    assert str(pace) == "0% after 14 s, compiling"
    now[0] = 15
    compiler.mark("b", False)
    now[0] = 17
    pace(1, 10)  # a tenth in 17 - 14 seconds
    assert str(pace) == "10% after 17 s, about 27 s left"
    assert caplog.text.count("Compiling") == 1


def test_a_task_reports_its_compiling_and_is_not_charged_for_it(monkeypatch):
    now, heard = [0], []
    compiler = CompileTime(lambda: now[0])
    monkeypatch.setattr(pool, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(pool, "compile_time", compiler)

    def work():
        for now[0], compiling in [(1, True), (14, False)]:
            tell_compiling(compiling)
        now[0] = 16

    tasks = iter([Task(work, lambda _: None, lambda *word: heard.append(word))])
    HERE.run(lambda: next(tasks, None))
    assert heard == [(0, 1), (1, 3)] and compiler.seconds == 13
