"""A stand-in for a JSON service, on the loopback address."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


@contextmanager
def serving(answer):
    """Gives the URL. `answer(path, body, headers)` gives a status and the reply's content."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            status, content = answer(self.path, json.loads(body or "null"), self.headers)
            data = json.dumps(content).encode()
            with suppress(ConnectionError):  # the client may have stopped waiting
                self.send_response_only(status)
                self.send_header("Content-Type", "application/json")
                self.send_header("Content-Length", str(len(data)))
                self.send_header("retry-after-ms", "1")
                self.end_headers()
                self.wfile.write(data)

        def do_GET(self):
            self.do_POST()

    with _Server(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def completion(text):
    """A language model's reply, as an OpenAI-compatible server sends it."""
    return {"choices": [{"index": 0, "message": {"role": "assistant", "content": text}}]}
