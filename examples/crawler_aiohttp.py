"""A plain aiohttp crawler that spends its budget on the lists that `PartialGraph` wants."""

import asyncio
from urllib.parse import quote

import aiohttp
import networkx as nx

import localcore
from localcore.testing import serve

TARGET, BUDGET, AT_ONCE = "Valjean", 40, 4


async def crawl(url):
    known = localcore.PartialGraph()

    async def fetch(name):
        async with session.get(url.format(id=quote(name, safe=""))) as response:
            if response.ok:
                known.add(name, await response.json())
            else:
                known.hide(name)  # A failure is never an empty list.

    async with aiohttp.ClientSession() as session:
        spent = 0
        while batch := known.wanted(TARGET)[: min(AT_ONCE, BUDGET - spent)]:
            await asyncio.gather(*map(fetch, batch))
            spent += len(batch)
            lower, upper = known.bounds(TARGET)
            print(f"{spent:2} requests: {lower} <= core number of {TARGET} <= {upper}")


# Les Misérables (Knuth, The Stanford GraphBase, 1993) on loopback stands in for a real API.
with serve(nx.les_miserables_graph(), latency=0.01) as server:
    asyncio.run(crawl(server.url))
