import pytest

import hunl
from hunl.evaluation.play.exact import is_exact_by_rule


@pytest.mark.parametrize(
    ("agent", "opponent", "game", "exact"),
    [
        ("always-fold", "lbr", "hunl", True),
        ("always-call", "lbr,setting=fc", "hunl", True),
        ("always-call", "lbr,setting=fcpa", "nlfh", True),  # its bets begin on the turn
        ("always-call", "lbr,setting=fcpa", "hunl", False),
        ("always-call", "lbr,setting=P:F,C", "hunl", False),
        ("always-call", "lbr", "hunl", False),
        ("always-raise", "lbr,setting=fc", "hunl", False),
        ("always-fold", "lbr,target=equity", "hunl", False),
        ("always-fold", "always-raise", "hunl", True),
        ("always-fold", "equity", "hunl", False),
    ],
)
def test_a_result_is_exact_by_rule_only_if_the_cards_cannot_matter(agent, opponent, game, exact):
    for specs in ((agent, opponent), (opponent, agent)):
        assert is_exact_by_rule(*specs, hunl.Game.preset(game), "aivat") is exact
