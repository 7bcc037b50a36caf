"""Actions in words, for all that people read. Amounts count the chips of the current street."""

from hunl.game.bets import street_start
from hunl.game.rules import CALL, FOLD
from hunl.game.state import State


def action_verb(state: State, action: int) -> str:
    """One of "fold", "check", "call", "bet" and "raise". The blinds count as bets.

    >>> limped = State.from_acpc("c")
    >>> action_verb(limped, CALL), action_verb(limped, 300)
    ('check', 'raise')
    """
    if action <= CALL:
        return "fold" if action == FOLD else "call" if state.to_call else "check"
    return "raise" if max(state.spent) > street_start(state) else "bet"


def describe_action(state: State, action: int, *, brief: bool = False, scale: int = 1) -> str:
    """An action in words.

    Args:
        state: Where it is taken.
        action: `FOLD`, `CALL`, or a total for the hand to raise to.
        brief: Whether to give a label, for a column or for `--line`. It has no comma, and no
            amount for a call or an all-in.
        scale: The chips in one of the units that the amount is given in.

    >>> state = State.from_acpc("r300c/r700", board="Ks7d2c")
    >>> [describe_action(state, action) for action in (FOLD, CALL, 1500, 20000)]
    ['fold', 'call 400', 'raise to 1,200', 'all-in for 19,700']
    >>> [describe_action(state, action, brief=True) for action in (FOLD, CALL, 1500, 20000)]
    ['fold', 'call', 'raise 1200', 'all-in']
    """
    is_all_in = action > CALL and action == state.game.stacks[state.player]
    verb = "all-in" if is_all_in else action_verb(state, action)
    if verb in ("fold", "check") or (brief and verb in ("call", "all-in")):
        return verb
    chips = state.to_call if action == CALL else action - street_start(state)
    amount = chips / scale if chips % scale else chips // scale
    if brief:
        return f"{verb} {amount}"
    words = {"raise": "raise to", "all-in": "all-in for"}.get(verb, verb)
    return f"{words} {amount:,}"


def describe_choices(state: State) -> str:
    """The legal actions in words, for a prompt.

    >>> describe_choices(State())
    'fold, call 50, raise to 200-20,000'
    """
    options = [describe_action(state, action) for action in (FOLD, CALL) if state.is_legal(action)]
    if state.raise_range:
        options.append(describe_raises(state, state.raise_range))
    return ", ".join(options)


def describe_raises(state: State, bounds: tuple[int, int]) -> str:
    """The raises from the smallest total to the largest, in words."""
    low, high = (bound - street_start(state) for bound in bounds)
    verb = "bet" if action_verb(state, bounds[0]) == "bet" else "raise to"
    return f"{verb} {low:,}-{high:,}" if high > low else f"{verb} {low:,}"
