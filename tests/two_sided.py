"""Random ratings, and their (α, β)-core by the definition."""

import random

import pandas as pd


def ratings(seed, rows=300):
    """Users and items have the same small numbers, and some pairs come twice."""
    rng = random.Random(seed)
    users, items = rng.randint(20, 70), rng.randint(20, 70)
    cells = [
        (int(users * rng.random() ** 2), int(items * rng.random() ** 2), rng.randint(2, 10) / 2)
        for _ in range(rows)
    ]
    return pd.DataFrame(cells, columns=["user", "item", "stars"])


def members(pairs, alpha, beta):
    """The users and the items that stay."""
    users, items = {u for u, _ in pairs}, {i for _, i in pairs}
    while True:
        inside = {(u, i) for u, i in pairs if u in users and i in items}
        weak_users = {v for v in users if sum(u == v for u, _ in inside) < alpha}
        weak_items = {v for v in items if sum(i == v for _, i in inside) < beta}
        if not (weak_users or weak_items):
            return users, items
        users, items = users - weak_users, items - weak_items


def filtered(frame, alpha, beta):
    users, items = members(list(zip(frame.user, frame.item, strict=True)), alpha, beta)
    return frame[frame.user.isin(users) & frame.item.isin(items)]
