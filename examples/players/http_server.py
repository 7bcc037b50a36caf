"""A bot behind an HTTP server, which raises its pairs three times in four."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import hunl


def answer(hand, raise_range, **_):
    return {"call": 0.25, raise_range[0]: 0.75} if raise_range and hand[0] == hand[2] else "call"


class Bot(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        answers = [answer(**decision) for decision in request["decisions"]]
        self.send_response_only(200)
        self.end_headers()
        self.wfile.write(json.dumps({"answers": answers}).encode())


with HTTPServer(("127.0.0.1", 0), Bot) as server:
    threading.Thread(target=server.serve_forever, daemon=True).start()
    result = hunl.match(f"http://127.0.0.1:{server.server_port}", "always-call", hands=400)
    server.shutdown()
print(f"{result.mbb:.0f} ± {result.ci95:.0f} mbb/g over {result.hands} hands")
