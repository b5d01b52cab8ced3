"""A Scrapy spider that fetches only the lists that `PartialGraph` wants, and can be resumed.

    pip install scrapy
    python crawler_scrapy.py [URL]

URL has {id} in it. Each run reads a few more lists, and carries on from known.json.
"""

import re
import sys
from pathlib import Path
from urllib.parse import quote

import networkx as nx
import scrapy
from scrapy.crawler import CrawlerProcess
from scrapy.spidermiddlewares.httperror import HttpError

from localcore import PartialGraph
from localcore.testing import serve

TARGETS, LISTS_PER_RUN, AT_ONCE = ["Myriel", "Valjean"], 32, 4
SAVED = Path("known.json")


class CoreSpider(scrapy.Spider):
    name = "cores"

    async def start(self):
        self.known = PartialGraph.load(SAVED) if SAVED.exists() else PartialGraph()
        self.asked, self.under_way = set(), set()
        for request in self.next_requests():
            yield request

    def next_requests(self):
        """Only a few at a time, as each list can make later ones needless."""
        for name in self.known.wanted(*TARGETS):
            if len(self.under_way) == AT_ONCE or len(self.asked) == LISTS_PER_RUN:
                break
            if name not in self.asked:
                self.asked.add(name)
                self.under_way.add(name)
                yield self.request(self.url.format(id=quote(name, safe="")), name)

    def request(self, url, name):
        return scrapy.Request(url, self.parse, errback=self.failed, cb_kwargs={"name": name})

    def parse(self, response, name):
        following = re.search(r'<(.*?)>; rel="next"', response.headers.get("Link", b"").decode())
        self.known.add(name, response.json(), complete=not following)
        if following:
            yield self.request(response.urljoin(following[1]), name)
        else:
            self.under_way.remove(name)
            yield from self.next_requests()

    def failed(self, failure):
        """A private list is given up for good. Any other is tried again in the next run."""
        name = failure.request.cb_kwargs["name"]
        if failure.check(HttpError) and failure.value.response.status in (403, 404):
            self.known.hide(name)
        self.under_way.remove(name)
        yield from self.next_requests()

    def closed(self, reason):
        """Scrapy calls this after Ctrl-C too."""
        self.known.save(SAVED)
        for target in TARGETS:
            print(f"{target}: core number in {list(self.known.bounds(target))}")
        print("run again to go on" if self.known.wanted(*TARGETS) else "done")


def crawl(url):
    settings = {"LOG_LEVEL": "WARNING", "ROBOTSTXT_OBEY": True, "TELNETCONSOLE_ENABLED": False}
    process = CrawlerProcess(settings)
    process.crawl(CoreSpider, url=url)
    process.start()


if len(sys.argv) > 1:
    crawl(sys.argv[1])
else:
    # Les Misérables (Knuth, The Stanford GraphBase, 1993) on loopback stands in for a real site.
    with serve(nx.les_miserables_graph(), page_size=10) as server:
        crawl(server.url)
