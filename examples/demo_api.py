"""A stand-in for someone else's web API, to try localcore on: `python demo_api.py [PORT]`.

It serves lesmis.csv on this machine only. /friends/Valjean gives ten names a page, one account is
private, and each start of the script allows 100 requests an hour.
"""

import contextlib
import csv
import json
import sys
import time
from collections import Counter, defaultdict
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import unquote

PAGE, QUOTA, HOUR, PRIVATE = 10, 100, 3600, {"Cosette"}

friends = defaultdict(list)
with Path(__file__).with_name("lesmis.csv").open(newline="") as file:
    for row in csv.DictReader(file):
        friends[row["source"]].append(row["target"])
        friends[row["target"]].append(row["source"])

started = time.monotonic()
requests_by_hour = Counter()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        hour, seconds = divmod(int(time.monotonic() - started), HOUR)
        requests_by_hour[hour] += 1
        left = QUOTA - requests_by_hour[hour]
        status, body, headers = self.page() if left >= 0 else (429, {"error": "no quota left"}, {})
        headers |= {"X-RateLimit-Remaining": max(left, 0), "X-RateLimit-Reset": HOUR - seconds}
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def page(self):
        path, _, offset = self.path.partition("?from=")
        name = unquote(path.removeprefix("/friends/"))
        if name not in friends:
            return 404, {"error": "no such account"}, {}
        if name in PRIVATE:
            return 403, {"error": "this account is private"}, {}
        start = int(offset) if offset.isdecimal() else 0
        end = start + PAGE
        link = {"Link": f'<{path}?from={end}>; rel="next"'} if end < len(friends[name]) else {}
        total = {"X-Total-Count": len(friends[name])}
        return 200, {"friends": friends[name][start:end]}, link | total

    def log_message(self, *arguments):
        """Stay quiet, as the script shares a terminal with localcore."""


class Server(HTTPServer):
    request_queue_size = 64  # localcore opens up to 16 connections at once.


port = int(sys.argv[1]) if len(sys.argv) > 1 else 8765
try:
    server = Server(("127.0.0.1", port), Handler)
except OSError as error:
    sys.exit(f"cannot listen on port {port}: {error.strerror}; stop what uses it, or give another")

with server, contextlib.suppress(KeyboardInterrupt):
    print(f"http://127.0.0.1:{server.server_port}/friends/{{id}}", flush=True)
    server.serve_forever()
