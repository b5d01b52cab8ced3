"""A stand-in for someone else's web API, to try localcore on: `python demo_api.py [PORT]`.

It listens on this machine only, and each start of the script allows 5,000 requests an hour.

/friends/Valjean    lesmis.csv, ten names a page. Cosette's account is private.
/users/17/friends   a generated network of 20,000 users, 100 ids a page. One in 50 is private.
"""

import contextlib
import csv
import json
import random
import sys
import time
from collections import Counter, defaultdict
from functools import cache
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import unquote

QUOTA, HOUR, USERS = 5_000, 3600, 20_000


def friend_lists(pairs):
    friends = defaultdict(dict)  # A dict keeps its order, and drops repeats.
    for one, other in pairs:
        if one != other:
            friends[one][other] = friends[other][one] = None
    return {name: list(others) for name, others in friends.items()}


@cache
def novel():
    with Path(__file__).with_name("lesmis.csv").open(newline="") as file:
        return friend_lists((row["source"], row["target"]) for row in csv.DictReader(file))


@cache
def network():
    """Some users are far more sociable than others. Half of all friendships stay within a town."""
    draw = random.Random(1)
    users = [str(number) for number in range(1, USERS + 1)]
    sociability = {user: min(draw.paretovariate(1.4), 100) for user in users}
    towns = [users[start::100] for start in range(100)]
    pairs = []
    for group in [users, *towns]:
        weights = [sociability[user] for user in group]
        choosers = [user for user in group for _ in range(int(2 * sociability[user]))]
        pairs += zip(choosers, draw.choices(group, weights, k=len(choosers)), strict=True)
    return friend_lists(pairs)


def find(path):
    """The list at this path, or None; whether it is private; and the size of its pages."""
    match unquote(path).split("/"):
        case ["", "friends", name]:
            return novel().get(name), name == "Cosette", 10
        case ["", "users", user, "friends"]:
            return network().get(user), user.endswith(("00", "50")), 100
    return None, False, 0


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
        friends, is_private, size = find(path)
        if friends is None:
            return 404, {"error": "no such account"}, {}
        if is_private:
            return 403, {"error": "this account is private"}, {}
        start = int(offset) if offset.isdecimal() else 0
        end = start + size
        link = {"Link": f'<{path}?from={end}>; rel="next"'} if end < len(friends) else {}
        return 200, {"friends": friends[start:end]}, link | {"X-Total-Count": len(friends)}

    def log_message(self, *arguments):
        """Stay quiet, as the script shares a terminal with localcore."""


class Server(HTTPServer):
    request_queue_size = 64  # localcore opens up to 16 connections at once.


def main():
    port = int(sys.argv[1]) if len(sys.argv) > 1 else 8765
    try:
        server = Server(("127.0.0.1", port), Handler)
    except OSError as error:
        sys.exit(f"cannot listen on port {port}: {error.strerror}; free it, or give another")
    with server, contextlib.suppress(KeyboardInterrupt):
        print(f"Listening on http://127.0.0.1:{server.server_port}", flush=True)
        server.serve_forever()


if __name__ == "__main__":
    main()
