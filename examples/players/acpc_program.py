"""A program that speaks the ACPC's protocol, and always calls. It needs nothing of hunl.

hunl match 'acpc:python examples/players/acpc_program.py {host} {port}' equity
"""

import re
import socket
import sys

with socket.create_connection((sys.argv[1], int(sys.argv[2]))) as dealer:
    dealer.sendall(b"VERSION:2.0.0\r\n")
    for line in dealer.makefile():
        _, position, _, betting, cards = line.strip().split(":")
        *earlier, street = betting.split("/")
        is_over = "f" in betting or all(cards.split("/")[0].split("|"))
        first = 0 if earlier else 1  # the big blind, except before the flop
        if not is_over and (first + len(re.findall("[cr]", street))) % 2 == int(position):
            dealer.sendall(f"{line.strip()}:c\r\n".encode())
