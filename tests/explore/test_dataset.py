"""Data sets, as pandas reads them, against `State` and each agent's own `policy`."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import hunl
from hunl.game.menu import ActionMenu
from tests.cli.in_process import run_hunl


def marked(observation, field):
    return observation[hunl.OBSERVATION_FIELDS[field]].nonzero()[0].tolist()


def replayed(rows):
    """Each row of one hand with its state and cards, from the cards that it shows and the chips."""
    state = hunl.State()
    for row in rows.itertuples():
        if state.cards_due:
            state = state.deal(marked(row.observation, ("flop", "turn", "river")[row.street - 1]))
        yield row, state, marked(row.observation, "hand")
        state = state.apply(row.chips)
    assert state.is_terminal


class StateByState(hunl.Agent):
    def policy(self, state):
        return hunl.make_agent("random,bets=0.75,4").policy(state)


@pytest.mark.parametrize("spec", ["equity", StateByState()])
def test_rows_follow_the_rules_and_the_agents_policy(spec, tmp_path):
    made = hunl.dataset(spec, tmp_path, hands=40, bets=(0.5, 1, 2), workers=1)
    frame, agent = pd.read_parquet(tmp_path), hunl.make_agent(spec)
    menu, showdowns = ActionMenu(hunl.Game()), 0
    assert (made.decisions, frame["hand"].nunique()) == (len(frame), 40)
    for _, rows in frame.groupby("hand"):
        holes = {}
        for row, state, cards in replayed(rows):
            holes[row.position] = cards
            assert (row.position, row.street) == (state.player, state.street)
            assert (row.observation == hunl.observe(state, cards)).all()
            assert (row.mask == menu.mask(state)).all()
            actions, probs = agent.policy(state)
            chances = dict(zip(actions, probs[hunl.hand_index(cards)], strict=True))
            passive = [chances.get(action, 0) for action in (hunl.FOLD, hunl.CALL)]
            assert [*row.policy[:2], row.policy @ row.mask] == pytest.approx(
                [*passive, 1], abs=2e-3
            )
            assert min(chances[row.chips], row.policy[row.action]) > 0
            if state.raise_range and row.chips == state.raise_to(0.75) and row.mask.all():
                assert row.action == 3  # by ratio, 0.75 pots is nearer to 1 than to 0.5
        end = state.apply(row.chips)
        if not end.cards_due:
            showdowns += end.folder is None
            payoffs = end.payoffs([holes.get(0, ()), holes[1]])
            assert rows["result"].tolist() == [payoffs[seat] for seat in rows["position"]]
    assert showdowns or spec != "equity"


def test_a_run_resumes_and_grows_to_the_same_files_with_no_deal_twice(tmp_path, capsys):
    def write(folder, hands, *flags):
        words = "--hands", hands, "--out", tmp_path / folder, "--workers", 1, "--json", *flags
        return run_hunl("dataset", "always-raise", "--stacks", "6bb", *words)

    assert write("whole", 600) == write("grown", 301) == 0
    first = tmp_path / "grown" / "part-000000.parquet"
    written, shorter = first.stat().st_mtime_ns, pq.read_table(tmp_path / "grown")
    assert write("grown", 600) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["decisions"] == 1800
    whole = pq.read_table(tmp_path / "whole")
    assert (pq.read_table(tmp_path / "grown"), shorter) == (whole, whole[: len(shorter)])
    assert first.stat().st_mtime_ns == written
    assert pq.read_metadata(first).metadata[b"hunl_dataset_format"] == b"1"
    cards = np.stack(whole["observation"].to_numpy())[:, :52].reshape(600, -1)
    assert len(np.unique(cards, axis=0)) == 600

    for flags, cause in [((300,), "more than 300 hands"), ((600, "--seed", 1), "seed was 0")]:
        assert write("grown", *flags) == 1
        assert cause in capsys.readouterr().err
    assert pq.read_table(tmp_path / "grown") == whole
    first.write_bytes(first.read_bytes()[:100])
    assert write("grown", 600) == 0
    assert pq.read_table(tmp_path / "grown") == whole


def test_another_programs_settings_are_never_overwritten(tmp_path):
    for name in ("_settings.json", "rows.csv"):
        (tmp_path / name).write_text("{}")
    with pytest.raises(ValueError, match="another data set"):
        hunl.dataset("always-fold", tmp_path, hands=2, workers=1)
    assert (tmp_path / "_settings.json").read_text() == "{}"


def test_a_player_who_remembers_never_holds_both_seats_cards(tmp_path):
    class Caller(hunl.Player):
        def act(self, state, hand, rng):
            return hunl.CALL

    with pytest.raises(ValueError, match="remembers"):
        hunl.dataset(Caller(), tmp_path, hands=2, workers=1)


def test_an_agent_that_failed_before_its_first_file_leaves_the_folder_free(tmp_path):
    with pytest.raises(hunl.AgentError):
        hunl.dataset(hunl.BotAgent(lambda *_: -5), tmp_path, hands=2, workers=1)
    assert hunl.dataset("always-fold", tmp_path, hands=2, workers=1).decisions == 2


def test_a_bots_action_is_its_policy(tmp_path):
    def act(state, hand, rng):
        return hunl.CALL if hand[0] // 4 > 8 or not state.can_fold else hunl.FOLD

    hunl.dataset(hunl.BotAgent(act), tmp_path, hands=12, workers=1)
    frame = pd.read_parquet(tmp_path)
    assert set(frame["action"]) == {0, 1}
    assert (np.stack(frame["policy"]) == np.eye(6)[frame["action"]]).all()
    with pytest.raises(ValueError, match="another data set"):  # an object may have changed
        hunl.dataset(hunl.BotAgent(act), tmp_path, hands=12, workers=1)
