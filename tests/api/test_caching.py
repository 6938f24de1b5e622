import asyncio

import pytest

from alpshake_services.api.http.caching import SharedCache, SharedLookup


def test_a_crowd_loads_once_and_the_least_used_is_dropped():
    cache, loads = SharedCache(capacity=4, size_of=len), []

    async def get(key):
        async def load():
            loads.append(key)
            await asyncio.sleep(0)
            return key

        return await cache.get(key, load)

    async def ask():
        assert await asyncio.gather(*(get("aa") for _ in range(10))) == ["aa"] * 10
        for key in ("bb", "aa", "too long", "cc", "aa", "bb"):
            await get(key)

    asyncio.run(ask())
    assert loads == ["aa", "bb", "too long", "cc", "bb"]


def test_a_failure_is_not_kept_and_one_who_hangs_up_harms_nobody():
    cache, attempts = SharedCache(capacity=1), iter([OSError(), "item"])

    async def load():
        await asyncio.sleep(0.01)
        if isinstance(result := next(attempts), Exception):
            raise result
        return result

    async def ask():
        with pytest.raises(OSError):
            await cache.get("key", load)
        leaving, staying = (asyncio.create_task(cache.get("key", load)) for _ in range(2))
        await asyncio.sleep(0)
        leaving.cancel()
        return await staying

    assert asyncio.run(ask()) == "item"


def test_a_lookup_is_shared_but_never_older_than_the_question():
    truth, reads = [1], []

    async def ask():
        reading, release = asyncio.Event(), asyncio.Event()

        async def read(_):
            reads.append(truth[0])
            reading.set()
            await release.wait()
            return reads[-1]

        lookup = SharedLookup(read)
        early = asyncio.create_task(lookup.get("key"))
        await reading.wait()
        truth[0] = 2
        late = asyncio.gather(*(lookup.get("key") for _ in range(10)))
        await asyncio.sleep(0.01)
        release.set()
        return await early, await late

    assert asyncio.run(ask()) == (1, [2] * 10)
    assert reads == [1, 2]
