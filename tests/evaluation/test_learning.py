import os

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import hunl

QUICK = {"game": "nlfh", "hands": 10}


def test_a_network_that_changes_in_place_gets_a_point_at_each_step(tmp_path):
    choice = [hunl.FOLD]

    def network(observations, masks):
        return np.eye(6)[np.where(masks[:, choice[0]], choice[0], hunl.CALL)]

    agent = hunl.NetworkAgent(network)
    hunl.log_step(agent, 0, tmp_path, {"passive": "always-call", "r": "random"}, ["fc"], **QUICK)
    choice[0] = hunl.CALL
    report = hunl.log_step(agent, np.int64(5000), tmp_path, {"r": "random"}, ["fc"], **QUICK)

    events = EventAccumulator(str(tmp_path / "evaluation")).Reload()
    steps, values = zip(
        *[(point.step, point.value) for point in events.Scalars("lbr_by_step/fc")], strict=True
    )
    alike = hunl.lbr(["always-fold", "always-call"], ["fc"], workers=1, **QUICK).lbr
    assert (steps, values) == ((0, 5000), pytest.approx([row.mbb for row in alike]))
    assert [point.value for point in events.Scalars("versus_by_step/passive")] == pytest.approx(
        [-250]
    )
    caller = hunl.match("always-call", "random", workers=1, **QUICK)
    assert report.matches[0].mbb == pytest.approx(caller.mbb)
    high = events.Scalars("interval/versus_by_step/r/high")[-1].value
    assert high == pytest.approx(caller.mbb + caller.ci95)


def test_either_list_may_be_empty_but_not_both(tmp_path):
    assert not hunl.log_step("random", 1, tmp_path, [], ["fc"], **QUICK).matches
    assert not hunl.log_step("random", 1, tmp_path, "random", [], **QUICK).lbr
    with pytest.raises(ValueError, match="neither an opponent nor"):
        hunl.log_step("random", 1, tmp_path, [], [])
    with pytest.raises(ValueError, match="step must be"):
        hunl.log_step("random", -1, tmp_path)


def test_the_folder_stays_where_it_was_named_though_an_agent_moves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()

    def network(observations, masks):
        os.chdir(tmp_path / "elsewhere")
        return np.eye(6)[np.full(len(masks), hunl.CALL)]

    for step in (1, 2):
        hunl.log_step(hunl.NetworkAgent(network), step, "mine", "always-call", [], **QUICK)
    assert not list((tmp_path / "elsewhere").iterdir())
    events = EventAccumulator(str(tmp_path / "mine" / "evaluation")).Reload()
    assert [point.step for point in events.Scalars("versus_by_step/always-call")] == [1, 2]
