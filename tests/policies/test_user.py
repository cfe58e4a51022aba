import numpy as np
import pytest
from pytest import approx

import drawdown
from policies.pickled import Function
from sim.policy import State
from tests.support import cli, write_study

SOURCE = '''from dataclasses import dataclass
import numpy as np

@dataclass
class Mine:
    """Sells a share of the mean inflow."""
    share: float

    def fit(self, data):
        print("fitting")
        assert len(data.inflows) == 25
        self.mean = data.inflows.sum() / 25

    def contract(self, state):
        return {answer}
'''


def with_policy(folder, answer="self.share * self.mean", **keys):
    (folder / "policies.py").write_text(SOURCE.format(answer=answer))
    policy = {"name": "mine", "kind": "python", "file": "policies.py", "class": "Mine"}
    policy |= {"parameters": {"share": 0.25}} | keys
    return write_study(folder, policies=[policy, policy | {"name": "twin"}])


@pytest.mark.slow
def test_a_file_called_policies_py_works_in_workers_from_its_own_folder(tmp_path):
    study = with_policy(tmp_path)
    done = cli("run", study.name, "--out", "out", "--workers", 2, "--no-report", cwd=tmp_path)
    assert done.returncode == 0 and "fitting" not in done.stdout
    mean = drawdown.inflows(study).query("year <= 25")[["Buchanan", "Travis"]].sum().sum() / 25
    assert drawdown.Results(tmp_path / "out").annual().contract.to_numpy() == approx(mean / 4)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("-state.total_storage", "negative"),
        ("state.last_inflow", "NaN"),
        ("state.storage", r"shape \(20, 2\)"),
        ("1 / (state.year - 2) ** 2", "ZeroDivisionError"),
        ("state.storage.fill(0)", "read-only"),
        ("100 if state.total_storage > 300 else 0", "np.where"),
    ],
)
def test_a_mistake_is_reported_at_the_users_own_line(tmp_path, answer, words):
    with pytest.raises(drawdown.InputError, match=f'"mine".*policies.py, line 15.*{words}'):
        drawdown.run(with_policy(tmp_path, answer), tmp_path / "out", workers=1)


@pytest.mark.parametrize(
    ("answer", "keys", "words"),
    [
        ("(", {}, "line 15"),
        ("0", {"class": "Mien"}, 'Did you mean "Mine"'),
        ("0", {"parameters": {"shares": 1}}, "shares"),
        ("0", {"file": "absent.py"}, "no such file"),
    ],
)
def test_check_finds_a_broken_policy_file(tmp_path, answer, keys, words):
    assert words in drawdown.check(with_policy(tmp_path, answer, **keys))[0]


def test_editing_the_file_voids_stored_blocks(tmp_path):
    drawdown.run(with_policy(tmp_path, "1"), tmp_path / "out", workers=1, report=False)
    study = with_policy(tmp_path, "2")
    with pytest.raises(drawdown.InputError, match='policy "mine"'):
        drawdown.run(study, tmp_path / "out", workers=1, report=False)
    results = drawdown.run(study, tmp_path / "out", workers=1, report=False, overwrite=True)
    assert results.annual().contract.to_numpy() == approx(2)


def test_a_function_that_adds_up_the_balances_of_all_traces_is_refused():
    state = State(
        storage=np.array([[10.0], [20.0]]),
        last_contract=np.zeros(2),
        last_inflow=np.zeros(2),
        past_inflow=np.zeros((2, 0, 1)),
        reservoirs=("Lake",),
        capacity=np.array([30.0]),
        year=0,
        month=1,
        firm_demand=0.0,
        balances={"Licence": np.array([3.0, 4.0])},
    )
    with pytest.raises(ValueError, match="mixes traces"):
        Function(lambda state: state.balances["Licence"].sum()).contract(state)
