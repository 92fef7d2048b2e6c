"""Nodes in network namespaces of their own, cut off from each other by nftables."""
import contextlib
import ctypes
import os
import subprocess

CLONE_NEWNET = 0x40000000
# Addresses set aside for documentation. No namespace has a route to anywhere else.
HUB = "192.0.2.254"
HOSTS = {"a": "192.0.2.1", "b": "192.0.2.2", "c": "192.0.2.3"}


class NoNamespaces(Exception):
    pass


def namespace(name):
    return f"strew-{os.getpid()}-{name}"


def run(command, **options):
    subprocess.run(command.split(), check=True, capture_output=True, text=True, **options)


def enter(namespace_file):
    if ctypes.CDLL(None, use_errno=True).setns(namespace_file.fileno(), CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns")


@contextlib.contextmanager
def private_network():
    """A namespace for each node, on a bridge in one more, where this thread and all that it starts then run."""
    hub = namespace("hub")
    with contextlib.ExitStack() as undo:
        try:
            for name in ("hub", *HOSTS):
                run(f"ip netns add {namespace(name)}")
                undo.callback(run, f"ip netns delete {namespace(name)}")
            run(f"ip netns exec {hub} nft list ruleset")
        except (OSError, subprocess.CalledProcessError) as failure:
            assert not os.environ.get("CI"), "CI must be able to make network namespaces"
            raise NoNamespaces(f"this needs the right to make network namespaces, and nft: {failure}") from failure
        run(f"ip -n {hub} link add switch up type bridge")
        run(f"ip -n {hub} address add {HUB}/24 dev switch")
        run(f"ip -n {hub} link set lo up")
        for name, address in HOSTS.items():
            run(f"ip -n {hub} link add to-{name} up master switch type veth peer name eth0 netns {namespace(name)}")
            run(f"ip -n {namespace(name)} address add {address}/24 dev eth0")
            run(f"ip -n {namespace(name)} link set eth0 up")
        undo.callback(enter, undo.enter_context(open("/proc/thread-self/ns/net")))
        enter(undo.enter_context(open(f"/run/netns/{hub}")))
        yield


def add_hosts(cluster):
    """Lists a node in each namespace. The cluster needs TLS, since they are not on loopback."""
    for name, address in HOSTS.items():
        cluster.add(name, host=address).wrapper = ["ip", "netns", "exec", namespace(name)]
    return cluster


def deafen(name, to):
    """From now on, node `name` drops what the nodes `to` send it, and only that."""
    rules = "; ".join(f"ip saddr {HOSTS[other]} drop" for other in to)
    run(f"ip netns exec {namespace(name)} nft -f -",
        input=f"flush ruleset\ntable ip cut {{ chain input {{ type filter hook input priority 0; {rules}\n}}\n}}\n")


def heal():
    for name in HOSTS:
        deafen(name, "")
