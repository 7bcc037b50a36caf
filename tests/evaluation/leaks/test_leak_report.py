import shlex

import numpy as np
import pytest

import hunl
from hunl.evaluation.attack.leaks.lines import attack_deal
from hunl.evaluation.attack.leaks.task import reference_of
from hunl.game.cards.strength import share_of_better_hands_on_each
from hunl.game.spot_kinds import pots_faced
from tests.cli.in_process import run_hunl
from tests.evaluation.leaks.targets import SoundRiver, attacker_of

pytestmark = pytest.mark.filterwarnings("ignore:.*too narrow")

RIVER = {"from_street": "river", "deals": 3, "leaves": "check-down", "workers": 1}

SHORT = hunl.Game(stacks=1500)


def test_a_planted_leak_is_named_first_and_has_all_the_cost():
    options = {"deals": 4, "game": SHORT, **SoundRiver.ATTACK}
    (result,) = hunl.attack(SoundRiver(overfolds=0.4), workers=1, **options).attacks
    first, *others = result.spots
    assert first.description.startswith("river, big blind, facing 0.5 pot: folds ")
    assert first.mbb == pytest.approx(result.mbb, rel=0.2)
    assert all(spot.mbb < 0.2 * first.mbb for spot in others)
    by_seat = {leak.seat: leak.mbb for leak in result.leaks}
    assert by_seat["big blind"] == pytest.approx(result.mbb, rel=0.1)
    assert result.mbb > 30


class CallsOffItsBluffs(hunl.Agent):
    """Bets its worst hands on the river, one in fifty, and then calls any raise."""

    def policy(self, state):
        if state.street < 3 or state.spent[state.player] > 100:
            return hunl.Policy((hunl.CALL,), np.ones((1326, 1)))
        weaker = 1 - share_of_better_hands_on_each(np.array([state.board]))[0]
        if state.can_fold:
            calls = weaker > 1 - 1 / (1 + pots_faced(state))
            return hunl.Policy((hunl.FOLD, hunl.CALL), np.column_stack([~calls, calls]))
        bluffs = weaker < 0.02
        return hunl.Policy((hunl.CALL, state.raise_to(1)), np.column_stack([~bluffs, bluffs]))


def test_a_rare_but_costly_mistake_is_charged_where_it_is_made():
    (result,) = hunl.attack(CallsOffItsBluffs(), **RIVER).attacks
    assert result.spots[0].description.endswith("facing an all-in raise: calls 100%")


def test_a_street_that_self_play_never_reaches_is_named_as_the_cause():
    with pytest.warns(UserWarning, match="never got to betting on the flop"):
        hunl.attack("always-fold", **RIVER | {"from_street": "flop", "fit_deals": 0})


@pytest.mark.parametrize(
    ("game", "first_street"),
    [
        (SHORT, 1),
        (hunl.Game(stacks=(900, 3000), streets=3), 0),
        (hunl.Game.preset("hulh"), 2),
        (hunl.Game(stacks=(20_000, 50)), 0),  # the small blind is all-in from the start
    ],
)
def test_streets_seats_and_spots_each_add_up_to_the_total(game, first_street):
    attacker = attacker_of("equity", first_street, noise=0.05)
    for deal in range(2):
        ledger = attack_deal(attacker, reference_of(True), game, (deal,), traces_spots=True)
        assert ledger.total == attack_deal(attacker, None, game, (deal,), False).total
        assert ledger.parts.sum() == pytest.approx(ledger.total, abs=1e-6)
        assert not ledger.parts[:first_street].any()
        if first_street:  # before the flop, the attacker's own opening fold is in no spot
            assert sum(entry.cost for entry in ledger.spots.values()) == pytest.approx(ledger.total)


def test_a_spots_command_shows_its_example(capsys):
    game = hunl.Game(stacks=(1500, 2000))
    (result,) = hunl.attack({"it's mine": "equity,bluff=0.3"}, game=game, **RIVER).attacks
    spot = result.spots[0]
    program, *words = shlex.split(spot.command)
    assert (program, run_hunl(*words)) == ("hunl", 0)
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("equity,bluff=0.3", spot.seat, "15 (BB) and 20 (SB)"))
    costs = [spot.mbb for spot in result.spots]
    assert costs == sorted(costs, reverse=True)
    assert np.all(np.array([spot.frequency for spot in result.spots]) > 0)
