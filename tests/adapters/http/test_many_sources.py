"""A process that lives long opens many sources."""


async def test_more_expressions_than_jmespath_caches(stand_in, connect):
    server = stand_in(lambda _: {f"list{i}": [f"v{i}"] for i in range(600)})
    adapters = [connect(server.url, items=f"list{i}[:]") for i in range(600)]
    assert await adapters[-1].neighbors("a") == ["v599"]
