import threading

import drawdown
from experiments.runner import blocks, in_memory
from sim.cores import side_by_side, using_cores
from tests.support import write_study


def test_batches_come_back_in_order_from_several_threads():
    def play(batch):
        return batch, threading.get_ident()

    assert {thread for _, thread in side_by_side(play, range(7))} == {threading.get_ident()}
    with using_cores(3):
        batches, threads = zip(*side_by_side(play, range(7)), strict=True)
    assert batches == tuple(range(7)) and len(set(threads)) > 1


def test_threads_change_no_figure(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BATCH_CELLS", 200)
    study, found = drawdown.Study(write_study(tmp_path, evaluation={"traces": 90})), []
    for count in (1, 3):
        monkeypatch.setattr(in_memory, "cores", lambda count=count: count)
        results = drawdown.evaluate(study)
        values = [results.value("curve", metric) for metric in ("spill", "cash", "firm_deficit")]
        table = results.summary.query("sample == 'bootstrap' and policy == 'curve'")
        expected = table.set_index("metric").value[["spill", "cash", "firm_deficit"]]
        assert abs(expected - values).max() < 1e-6
        found.append(results.summary)
    assert found[0].equals(found[1])
