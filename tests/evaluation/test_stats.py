import json
import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pokerkit
import pyspiel
import pytest
import scipy.stats

import hunl
from hunl import CALL, FOLD, Game, State
from hunl.game.deal import Deal
from hunl.histories.acpc import format_hand, format_header
from hunl.reports.formats.csv import to_csv
from hunl.reports.tables.players import folds_table, stats_rows, stats_table
from hunl.results.player_stats import count_log
from tests.cli.in_process import run_hunl
from tests.game.random_play import act_in_pokerkit, deal_in_pokerkit, pokerkit_game, random_action
from tests.histories.samples import LOG, PHHS, SMALL_BLIND_FIRST, THREE_PLAYERS, phh_hand


def skewed_interval(samples):
    t = scipy.stats.t.ppf(0.975, len(samples) - 1)
    allowance = abs(scipy.stats.skew(samples)) * (2 * t**2 + 1) / (6 * len(samples) ** 0.5)
    return np.mean(samples), (t + allowance) * scipy.stats.sem(samples)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="hands.log"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def counted(player):
    """The statistics that had an opportunity, as "times/opportunities"."""
    return {key: f"{times}/{total}" for key, (times, total) in player["counts"].items() if total}


def folds(street, size, count):
    parts = ["_preflop"] if street == "preflop" else [f"_{street}", ""]
    return {f"fold_to_bet{part}{end}": count for part in parts for end in ("", f"_{size}")}


LIMPS = {"vpip": "1/1", "pfr": "0/1"}
RAISES = {"vpip": "1/1", "pfr": "1/1"}
PASSES = {"vpip": "0/1", "pfr": "0/1"}
NO_SHOWDOWN = {"wtsd": "0/1"}
WINS = {"wtsd": "1/1", "wsd": "1/1"}


@pytest.mark.parametrize(
    ("hand", "big_blind", "small_blind"),
    [
        ("f:AsAd|KsKd:50|-50", {}, PASSES),
        ("cc/cc/cc/cc:AsKd|AdKs/2c7h9d/3s/4c:0|0", PASSES | WINS, LIMPS | WINS),
        (
            "r20000c///:AsAd|KsKd/2c7h9d/3s/4c:20000|-20000",
            {"vpip": "1/1"} | folds("preflop", "allin", "0/1") | WINS,
            RAISES | {"wtsd": "1/1", "wsd": "0/1"},
        ),
        (  # a limp-raise is a 3-bet; the big blind bets first, so there is no continuation bet
            "cr300r900c/r1620f:AsAd|KsKd/2c7h9d:900|-900",
            RAISES | NO_SHOWDOWN | {"aggression": "1/1", "fold_to_three_bet": "0/1"},
            RAISES
            | NO_SHOWDOWN
            | {"three_bet": "1/1", "aggression": "0/1"}
            | folds("preflop", "0.8_to_1.25", "0/1")
            | folds("flop", "up_to_0.4", "1/1"),
        ),
        (  # the 3-bettor is the last raiser, and a check-raise is no continuation bet
            "r200r600c/cr1081r3000f:AsAd|KsKd/2c7h9d:1081|-1081",
            RAISES
            | NO_SHOWDOWN
            | {"three_bet": "1/1", "cbet": "0/1", "aggression": "1/1"}
            | folds("preflop", "0.4_to_0.8", "0/1")
            | folds("flop", "0.4_to_0.8", "0/1"),
            RAISES
            | NO_SHOWDOWN
            | {"aggression": "1/2", "fold_to_raise": "1/1", "fold_to_three_bet": "0/1"},
        ),
    ],
)
def test_hands_worked_out_from_the_definitions(saved, hand, big_blind, small_blind):
    players = hunl.stats(saved(f"STATE:0:{hand}:ann|bob\n")).players
    assert (counted(players["ann"]), counted(players["bob"])) == (big_blind, small_blind)


class PeerTracker:
    """Counts the statistics from PokerKit's state alone."""

    def __init__(self):
        self.times, self.opportunities = Counter(), Counter()

    def note(self, seat, key, taken):
        self.times[seat, key] += taken
        self.opportunities[seat, key] += 1

    def of(self, seat):
        keys = [key for owner, key in self.opportunities if owner == seat]
        return {key: f"{self.times[seat, key]}/{self.opportunities[seat, key]}" for key in keys}

    def play(self, peer, game, rng):
        deal, state = Deal.draw(rng), State(game)
        raisers, once, has_folded, street = [[], [], [], []], {}, False, 0
        deal_in_pokerkit(peer, deal)
        while peer.status:
            action, seat, street = random_action(state, rng), peer.actor_index, peer.street_index
            price, raises = peer.checking_or_calling_amount, action > CALL
            can_raise = peer.can_complete_bet_or_raise_to()
            if street == 0:
                if price or can_raise:
                    once.setdefault((seat, "vpip"), []).append(raises or (price and action != FOLD))
                if can_raise:
                    once.setdefault((seat, "pfr"), []).append(raises)
                if can_raise and len(raisers[0]) == 1:
                    self.note(seat, "three_bet", raises)
                if len(raisers[0]) == 2:
                    self.note(seat, "fold_to_three_bet", action == FOLD)
            elif price or raises:
                self.note(seat, "aggression", raises)
            if street == 1 and raisers[0][-1:] == [seat] and not raisers[1]:
                self.note(seat, "cbet", raises)
            if street == 1 and raisers[1] == raisers[0][-1:] == [1 - seat]:
                self.note(seat, "fold_to_cbet", action == FOLD)
            if len(raisers[street]) == 1:
                name = ("preflop", "flop", "turn", "river")[street]
                for key in folds(name, self.size_faced(peer), None):
                    self.note(seat, key, action == FOLD)
            elif street and raisers[street]:
                self.note(seat, "fold_to_raise", action == FOLD)
            raisers[street] += [seat] * raises
            has_folded = action == FOLD
            act_in_pokerkit(peer, action)
            deal_in_pokerkit(peer, deal)
            state = deal.reveal(state.apply(action))
        for (seat, key), taken in once.items():
            self.note(seat, key, any(taken))
        for seat in (0, 1):
            if peer.board_cards:
                self.note(seat, "wtsd", not has_folded)
            if not has_folded:
                self.note(seat, "wsd", peer.payoffs[seat] >= 0)
        return state, deal

    @staticmethod
    def size_faced(peer):
        seat, price = peer.actor_index, peer.checking_or_calling_amount
        if price == peer.stacks[seat] or not peer.stacks[1 - seat]:
            return "allin"
        pots = Fraction(price, peer.total_pot_amount - price)
        names = ("up_to_0.4", "0.4_to_0.8", "0.8_to_1.25", "1.25_to_2.5")
        return next((name for name in names if pots <= Fraction(name.split("_")[-1])), "over_2.5")


@pytest.mark.parametrize(
    "game",
    [Game(), Game((1000, 350)), Game(9000, raise_sizes=(100, 100, 200, 200), max_raises=[4] * 4)],
    ids=["deep", "short", "limit"],
)
def test_every_reader_agrees_with_a_count_in_pokerkit(saved, game):
    rng, rules, tracker = np.random.default_rng(0), pokerkit_game(game), PeerTracker()
    names, lines, histories, won = ["a:b|c 50%", "é#"], [], [], []
    for number in range(100):
        peer = rules(game.stacks, 2)
        state, deal = tracker.play(peer, game, rng)
        won.append(1000 * peer.payoffs[0] / game.big_blind)
        lines.append(format_hand(number, state, deal.hands, names) + "\n")
        histories.append(pokerkit.HandHistory.from_game_state(rules, peer, players=names))
    log = saved(format_header(game, 0) + "".join(lines))
    players = hunl.stats(log).players
    assert [counted(players[name]) for name in names] == [tracker.of(0), tracker.of(1)]
    from_phh = hunl.stats(saved(pokerkit.HandHistory.dumps_all(histories), "phh")).players
    mean, half = skewed_interval(won)
    for found in (players, from_phh):
        rates = [found[name].pop(key) for name in names for key in ("mbb", "ci95")]
        assert rates == pytest.approx([mean, half, -mean, half])
        assert {name: player.as_dict() for name, player in count_log(log, game).items()} == found


def test_a_sweep_is_found_and_hands_of_one_deal_are_one_sample(tmp_path, no_pictures):
    options = {"hands": 40, "estimator": "chips", "workers": 1}
    rows = hunl.match("random", "always-call", sweep="9bb,20bb", out=tmp_path, **options).matches
    found = hunl.stats(tmp_path)
    pairs = np.mean([row.pair_mbb for row in rows], axis=0)
    player = found.players["random"]
    assert (player["hands"], found.versions["random"]) == (80, [1])
    assert (player["mbb"], player["ci95"]) == pytest.approx(skewed_interval(pairs))


def test_equal_hands_do_not_rule_out_a_rare_line(saved):
    hands = (f"STATE:{number}:f:8h4c|6c5h:50|-50:ann|bob\n" for number in range(50))
    ann = hunl.stats(saved("".join(hands))).players["ann"]
    assert (ann["mbb"], ann["ci95"]) == pytest.approx((500, (1 - 0.05 ** (1 / 50)) * 200_500))


def test_one_hand_has_a_win_rate_but_no_interval(saved):
    found = hunl.stats(saved("STATE:0:r300f:8h4c|6c5h:-100|100:ann|bob"))
    assert (found.players["bob"]["mbb"], found.players["bob"]["ci95"]) == (1000, None)
    assert "1,000 ± ?" in str(found)


def test_an_undecided_showdown_counts_and_widens_the_interval(saved):
    dealt = ["d dh p1 ????", "d dh p2 ????"]
    hands = [[*dealt, "p2 f"]] * 50 + [[*dealt, "p2 cbr 30", "p1 f"]] * 49
    hands.append([*dealt, "p2 cbr 1000", "p1 cc", "d db 2c3d9hTs5s"])
    text = "".join(f"[{number}]\n{phh_hand(hand)}" for number, hand in enumerate(hands))
    bob = hunl.stats(saved(text)).players["bob"]
    assert (bob["counts"]["vpip"], bob["wtsd"], bob["wsd"]) == ([50, 100], 1, None)
    mean, half = skewed_interval([-500] * 50 + [1000] * 49 + [0])
    assert (bob["mbb"], bob["ci95"]) == pytest.approx((mean, half + 100_000 / 100))


def test_a_fold_where_a_check_is_free_ends_the_hand(saved):
    actions = ["d dh p1 ????", "d dh p2 ????", "p2 cbr 30", "p1 cc", "d db ??????", "p1 cc", "p2 f"]
    bob = hunl.stats(saved(phh_hand(actions))).players["bob"]
    assert (counted(bob), bob["mbb"]) == (RAISES | NO_SHOWDOWN | {"cbet": "0/1"}, -3000)


@pytest.mark.parametrize(("blinds", "first"), [("2 1", "2 1 1 1"), ("1 2", "1 2 2 2")])
def test_a_moving_button_gives_open_spiels_returns(saved, capsys, blinds, first):
    settings = {"stack": "200 200", "blind": blinds, "firstPlayer": first, "numPlayers": 2}
    settings |= {"numRounds": 4, "numSuits": 4, "numRanks": 13, "numHoleCards": 2}
    lines = [f"{key}={value}" for key, value in (settings | {"numBoardCards": "0 3 1 1"}).items()]
    state = pyspiel.load_game(
        "repeated_poker(max_num_hands=60,reset_stacks=True,rotate_dealer=True,"
        f"universal_poker_game_string=universal_poker(betting=nolimit,{','.join(lines)}))"
    ).new_initial_state()
    rng = np.random.default_rng(0)
    while not state.is_terminal():
        state.apply_action(rng.choice(state.legal_actions()))
    log, game = (
        saved("\n".join(state.acpc_hand_histories())),
        saved("\n".join(["nolimit", *lines]), "g"),
    )
    assert run_hunl("stats", log, "--game", game, "--moving-button", "--json") == 0
    player = json.loads(capsys.readouterr().out)["players"]["Player0"]
    assert player["mbb"] == pytest.approx(1000 * state.returns()[0] / 2 / 60)
    with pytest.raises(ValueError, match=r"too many mismatches.* pass --moving-button"):
        hunl.stats(log, game=hunl.read_game(game))
    for flags in ([], ["--json"]):
        assert run_hunl("stats", log, "--game", game, *flags) == 1
        printed = capsys.readouterr()
        assert (printed.out, "pass --moving-button" in printed.err) == ("", True)


def test_a_stray_mismatch_widens_the_interval_by_what_its_hand_could_be_worth(saved):
    """Of a game with stacks of 10,000, so its one all-in does not replay under the default."""
    folds = "f:2c3c|4c5c:50|-50", "r200f:2c3c|4c5c:-100|100"
    blinds = [f"STATE:{number}:{folds[number % 2]}:ann|bob" for number in range(200)]
    all_in = "STATE:200:r10000c///:AsAd|KsKd/2c7h9d/3s/4c:10000|-10000:ann|bob"
    log = saved("\n".join([*blinds, all_in]))
    with pytest.warns(UserWarning, match="1 in all"):
        ann = hunl.stats(log).players["ann"]
    true = hunl.stats(log, stacks=10_000).players["ann"]["mbb"]
    assert 400 < true - ann["mbb"] < ann["ci95"]


def test_baselines_in_run_folders(tmp_path, no_pictures):
    for opponent in ("always-call", "always-fold"):
        out = tmp_path / opponent
        hunl.match("always-raise", opponent, hands=10, estimator="chips", workers=1, out=out)
    found = hunl.stats(sorted(tmp_path.iterdir()))
    raiser, caller, folder = (found.players[f"always-{name}"] for name in ("raise", "call", "fold"))
    keys = ("hands", "vpip", "pfr", "three_bet", "cbet", "fold_to_bet", "aggression", "wtsd")
    assert [raiser[key] for key in keys] == [20, 1, 1, None, 1, None, 1, 1]
    assert [caller[key] for key in keys] == [10, 1, 0, 0, None, 0, 0, 1]
    assert [folder[key] for key in keys] == [10, 0, 0, 0, None, None, None, None]
    assert raiser["counts"]["vpip"] == [15, 15]  # it had five walks
    assert found.versions == {name: [1] for name in found.players}
    assert "Versions: always-raise 1; always-call 1; always-fold 1." in str(found)


def test_a_log_that_lists_the_small_blind_first(saved):
    saved(SMALL_BLIND_FIRST, "first.game")
    hand = "STATE:0:r300c/cc/cc/cc:AsAd|KsKd/2c7h9d/3s/4c:300|-300:ann|bob\n"
    players = hunl.stats(saved("# name/game/hands/seed m first.game 1 0\n" + hand)).players
    assert [(players[name]["pfr"], players[name]["wsd"]) for name in players] == [(1, 1), (0, 0)]


def test_a_blind_that_is_all_in_had_no_choice(saved):
    log = saved("STATE:0:c///:AsAd|KsKd/2c7h9d/3s/4c:50|-50:ann|bob\n")
    players = hunl.stats(log, stacks=(900, 50)).players
    assert (counted(players["ann"]), players["bob"]["vpip"]) == (WINS, None)


def test_reference_hands_count_alike_in_both_formats(reference_data, saved):
    lines = (reference_data / "hands/acpc_2016.log").read_text().splitlines(keepends=True)
    first_hands = saved("".join([line for line in lines if line.startswith("STATE")][:300]))
    sample = reference_data / "hands/acpc_2016_sample.phhs"
    assert hunl.stats(first_hands).players == hunl.stats(sample).players


def test_the_quick_count_stops_at_its_limit_and_adds_up(saved):
    lines = LOG.splitlines(keepends=True)
    first = count_log(saved(LOG), Game(), limit=2)
    rest = count_log(saved(lines[3] + lines[1][:20]), Game())
    total = {name: pickle.loads(pickle.dumps(first[name])) + rest[name] for name in first}
    assert total == count_log(saved(LOG), Game())
    with pytest.raises(ValueError, match=r"hand 1 of .* is damaged: the hand has not ended"):
        count_log(saved(LOG.replace("r20000c///", "r20000")), Game())


def test_tables_and_rows(saved):
    players = hunl.stats(saved(LOG.replace("ann", "=ann"))).players
    assert (
        " ".join(stats_table(players).rows[0])
        == "=ann 3 100.0 50.0 0.0 - - 100.0 100.0 0.0 50.0 0.0"
    )
    assert folds_table(players).rows[:3] == [
        ["=ann", "0% (1)", "100% (1)", "-", "-", "100% (1)"],
        ["  0.4 to 0.8", "-", "100% (1)", "-", "-", "100% (1)"],
        ["  0.8 to 1.25", "0% (1)", "-", "-", "-", "-"],
    ]
    assert to_csv(stats_rows(players)).splitlines()[1].startswith("'=ann,3,1.0,2,0.5,2,0.0,1,,0,")


def test_the_command_counts_skips_and_mismatches_as_replay_does(saved, capsys):
    hidden = ["d dh p1 ????", "d dh p2 ????", "p2 cbr 1000", "p1 cc", "d db 2c3d9hTs5s"]
    illegal = "STATE:3:r150f:2c3c|4c5c:-100|100:ann|bob\n"
    logs = [saved(LOG + THREE_PLAYERS + illegal), saved(f"{PHHS}[3]\n{phh_hand(hidden)}", "phh")]
    assert run_hunl("stats", *logs, "--json") == 1
    printed = capsys.readouterr()
    found = json.loads(printed.out)
    assert [found[key] for key in ("hands", "skipped", "mismatches")] == [5, 2, 1]
    assert [game["hands"] for game in found["games"]] == [4, 1]
    assert "hands.log:7: a raise to 150 is illegal" in printed.err
    with pytest.warns(UserWarning, match=r"hands.log:7: a raise to 150 .* \(1 in all\)"):
        assert hunl.stats(logs).players == found["players"]


def test_the_command_names_the_game_and_keeps_names_as_text(saved, capsys):
    log = saved("STATE:0:f:6h9c|Jc8h:50|-50:[red]ann|b\x1b[2Job\n")
    assert run_hunl("stats", log, "--stacks", "50bb", "--game", "nlfh") == 0
    out = capsys.readouterr().out
    assert "\n[red]ann " in out
    assert "\x1b" not in out
    assert out.endswith("game: no-limit hold'em to the flop, stacks of 50 big blinds\n")


def test_bad_input(saved, tmp_path):
    log = saved(LOG)
    (tmp_path / "empty").mkdir()
    for logs, cause in [
        ([], "no log is named"),
        ([log, tmp_path / "empty/../hands.log"], "named twice"),
        (tmp_path / "empty", "holds no hands of a run"),
        (3, "given by its path"),
    ]:
        with pytest.raises(ValueError, match=cause):
            hunl.stats(logs)
    with pytest.raises(FileNotFoundError):  # before the first file is read, and refused
        hunl.stats([saved("no log"), tmp_path / "missing"])
