"""Table S5 of DeepStack's supplement: LBR against DeepStack with other bets for its own action.

Usage: python table_s5_first_actions.py [HANDS]. The paper has 10,000.
"""

import sys

import hunl

agents = {
    "F, C, P, A": "deepstack,bets=1",
    "default": "deepstack",
    "F, C, ½P, P, 1½P, 2P, A": "deepstack,bets=0.5,1,1.5,2",
}
hands = int(sys.argv[1]) if sys.argv[1:] else 60
print(hunl.format_report(hunl.lbr(agents, ["fcpa"], hands=hands, progress=True)))
print("Quoted from the paper, in the same order: -479 ± 216, -383 ± 219, -406 ± 218")
