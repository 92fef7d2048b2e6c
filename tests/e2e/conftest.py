"""Fixtures. Every server that they made is stopped after its test, and must stop cleanly unless the test killed it."""
import contextlib
import shutil

import pytest

from harness import Cluster, Store

LOG_TAIL = 6000


class Servers:
    """Makes stores and clusters below one folder, and cleans up after them."""

    def __init__(self, folder):
        self.folder, self.made = folder, []

    def store(self, start=True, **options):
        return self.keep(Store(self.folder / f"store-{len(self.made)}", **options), start)

    def cluster(self, start=True, **options):
        return self.keep(Cluster(self.folder / f"cluster-{len(self.made)}", **options), start)

    def keep(self, made, start):
        self.made.append(made)
        return made.start() if start else made

    def close(self):
        with contextlib.ExitStack() as steps:
            steps.callback(shutil.rmtree, self.folder, ignore_errors=True)
            for made in self.made:
                for server in made if isinstance(made, Cluster) else [made]:
                    print(f"---- the log of {server.name}\n{server.log()[-LOG_TAIL:]}")  # shown if the test failed
                    if server.process:
                        steps.callback(server.stop)


@pytest.fixture
def servers(tmp_path):
    """`servers.store(drives=16, policy="10+6")`, `servers.cluster(tls=True, start=False)`."""
    with contextlib.closing(Servers(tmp_path)) as made:
        yield made


@pytest.fixture
def store(servers):
    """A ready store of six drives at 4+2."""
    return servers.store()


@pytest.fixture
def cluster(servers):
    """Three ready nodes, a, b and c, with two drives each, at 4+2."""
    return servers.cluster()


@pytest.fixture(scope="module")
def shared_store(tmp_path_factory):
    """One store for all the tests of a file, which must leave it healthy."""
    with contextlib.closing(Servers(tmp_path_factory.mktemp("shared"))) as made:
        yield made.store()


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    from browser import Browser  # only these tests need Selenium
    made = Browser(tmp_path_factory.mktemp("downloads"))
    yield made
    made.driver.quit()


@pytest.fixture
def browser(chromium):
    """Nobody is signed in. The test fails if a script of the console does."""
    yield chromium
    assert chromium.reset() == []
