"""Clients behind a load balancer: each request goes to a node that has just said that it is ready, and is sent once."""
import http.client
import random
import threading

from harness import random_bytes, wait_for

BUCKETS = [f"busy-{number}" for number in range(4)]
SIZES = (100, 5000, 40_000, 300_000)


def says_ready(node):
    try:
        return node.http("GET", "/-/ready", signed=False)[0] == 200
    except (OSError, http.client.HTTPException):
        return False


class Traffic:
    """Writes objects and reads them back, each time through any node, for as long as it is entered."""

    def __init__(self, cluster, clients=4):
        self.nodes, self.stored, self.failures, self.ended = list(cluster), [], [], False
        self.threads = [threading.Thread(target=self.run, args=(number,)) for number in range(clients)]
        for bucket in BUCKETS:
            self.nodes[0].s3().create_bucket(Bucket=bucket)

    def __enter__(self):
        for thread in self.threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.ended = True
        for thread in self.threads:
            thread.join()
        assert self.failures == []

    def go_on(self, objects=20):
        """Waits until so many more have been stored."""
        wanted = len(self.stored) + objects
        wait_for(lambda: len(self.stored) >= wanted or self.failures, "requests to be served")

    def run(self, client):
        chance = random.Random(client)
        kept_alive = {node.name: node.s3() for node in self.nodes}

        def any_ready():
            return kept_alive[wait_for(lambda: says_ready(node := chance.choice(self.nodes)) and node, "a node").name]

        while not self.ended:
            where = {"Bucket": chance.choice(BUCKETS), "Key": f"{client}/{chance.getrandbits(64)}"}
            try:
                body = random_bytes(chance.choice(SIZES), where["Key"])
                any_ready().put_object(**where, Body=body)
                self.stored.append((where, len(body)))
                where, size = chance.choice(self.stored[-60:])
                assert any_ready().get_object(**where)["Body"].read() == random_bytes(size, where["Key"])
            except Exception as failure:
                self.failures.append(f"{where}: {failure!r}")

    def check_through(self, node):
        s3 = node.s3()
        for where, size in self.stored:
            assert s3.get_object(**where)["Body"].read() == random_bytes(size, where["Key"])
