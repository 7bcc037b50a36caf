"""Small files of each format, whose results were worked out from the rules."""

LOG = """\
# three hands
STATE:0:r300c/cr600f:2sTd|4h5d/5s8cAd:-300|300:ann|bob
STATE:1:r20000c///:AsAd|KsKd/2c7h9d/3s/4c:20000|-20000:bob|ann
STATE:2:f:6h9c|Jc8h:50|-50:ann|bob
SCORE:-20250|20250:ann|bob
"""

PHH = """\
variant = 'NT'
antes = [0, 0]
blinds_or_straddles = [50, 100]
min_bet = 100
starting_stacks = [20000, 20000]
players = ['ann', 'bob']
actions = [
  'd dh p1 2sTd',
  'd dh p2 4h5d',
  'p2 cbr 300',
  'p1 cc',
  # 'the flop'
  'd db 5s8cAd',
  'p1 cc',
  'p2 cbr 300',
  'p1 f',
]
_results = [-300, 300]
"""

PHHS = f"""\
[1]
{PHH}
[2]
variant = 'FT'
antes = [0, 0]
blinds_or_straddles = [5, 10]
small_bet = 10
big_bet = 20
starting_stacks = [1000, inf]
players = ['bob', 'ann']
actions = ['d dh p1 ????', 'd dh p2 AsAd', 'p2 cbr 20', 'p1 f']
finishing_stacks = [990, inf]
"""

GAME = """\
GAMEDEF
limit
numPlayers = 2
numRounds = 4
blind = 100 50
raiseSize = 100 100 200 200
firstPlayer = 2 1 1 1
maxRaises = 3 3 4 4
numSuits = 4
numRanks = 13
numHoleCards = 2
numBoardCards = 0 3 1 1
END GAMEDEF
"""

SMALL_BLIND_FIRST = """\
GAMEDEF
nolimit
numPlayers = 2
numRounds = 4
stack = 700 3000
blind = 50 100
firstPlayer = 1 2 2 2
numSuits = 4
numRanks = 13
numHoleCards = 2
numBoardCards = 0 3 1 1
END GAMEDEF
"""

THREE_PLAYERS = "STATE:0:ff:2c3c|4c5c|6c7c:-5|5|0:ann|bob|cy\n"


def phh_hand(actions, **changes):
    """A hand at blinds of 5 and 10, with ann in the big blind."""
    fields = {
        "variant": "'NT'",
        "antes": [0, 0],
        "blinds_or_straddles": [5, 10],
        "min_bet": 10,
        "starting_stacks": [1000, 1000],
        "actions": actions,
        "players": ["ann", "bob"],
    }
    return "".join(f"{key} = {value}\n" for key, value in (fields | changes).items())


def changed(text, old, new):
    assert old in text
    return text.replace(old, new, 1)
