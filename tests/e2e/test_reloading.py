"""SIGHUP, and certificates near their end."""
import http.client
import signal
import ssl
import subprocess

from contents import check, fill
from harness import free_port, wait_for


def reload(server, awaited="reloaded"):
    """Returns the line that it logs."""
    server.earlier_log_bytes = server.log_file.stat().st_size
    server.process.send_signal(signal.SIGHUP)
    return server.wait_log(awaited)


def certify(cert, key, name, days, authority=None):
    request = subprocess.run(["openssl", "req", "-new", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                              "-nodes", "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1",
                              "-keyout", key], capture_output=True, check=True).stdout
    signer = ["-CA", authority / "ca.crt", "-CAkey", authority / "ca.key"] if authority else ["-key", key]
    subprocess.run(["openssl", "x509", "-req", "-copy_extensions", "copy", "-days", str(days), *signer, "-out", cert],
                   input=request, capture_output=True, check=True)
    return cert.read_text()


def presented_at(address):
    host, port = address.split(":")
    return ssl.get_server_certificate((host, int(port)))


def warnings(server):
    return "\n".join(server.json("status")["warnings"])


def test_a_store_without_files_to_read_lives_on(store):
    assert "no config file" in reload(store, "nothing to reload")
    assert store.ready()


def test_the_https_certificate_is_replaced_by_a_good_one_only(servers, tmp_path):
    cert, key, trusted = tmp_path / "cert.pem", tmp_path / "key.pem", tmp_path / "trusted.pem"
    trusted.write_text(first := certify(cert, key, "first", days=5))
    store = servers.store(args=["--tls-cert", cert, "--tls-key", key], start=False, drives=1, policy="1+0")
    store.endpoint, store.ca_file = store.endpoint.replace("http:", "https:"), trusted
    assert "ends in 4 days" in store.start().wait_log("HTTPS certificate")
    assert "HTTPS certificate of node local ends in 4 days" in warnings(store)
    assert b'strew_certificate_left_seconds{use="https"} 43' in store.http("GET", "/-/metrics")[2]
    kept = http.client.HTTPSConnection(store.listen, context=ssl.create_default_context(cafile=trusted))
    kept.connect()

    for spoil, cause in [(lambda: certify(cert, tmp_path / "other.pem", "other", 90), "cannot use the TLS key"),
                         (lambda: certify(cert, key, "ended", -1), "has ended"),
                         (lambda: cert.write_text(first[:200]), "PEM"), (cert.unlink, "No such file")]:
        spoil()
        assert cause in reload(store, "the old one stays in use")
        assert presented_at(store.listen) == first

    trusted.write_text(second := certify(cert, key, "second", days=90))
    reload(store)
    assert presented_at(store.listen) == second and "certificate" not in warnings(store)
    kept.request("GET", "/-/ready")
    assert kept.getresponse().status == 200


def test_the_cluster_certificate_is_warned_of_on_every_node_and_renewed(servers):
    cluster = servers.cluster(names="ab", drives=1, policy="1+1", tls=True)
    a, certs = cluster["a"], cluster.folder / "certs"
    ending = certify(certs / "a.crt", certs / "a.key", "a", days=30, authority=certs)
    reload(a)
    assert presented_at(a.address) == ending
    wait_for(lambda: "cluster certificate of node a ends in 29 days" in warnings(cluster["b"]), "the warning")

    certify(certs / "a.crt", certs / "a.key", "a", days=3000)
    assert "not valid under the ca.crt" in reload(a, "the old one stays in use")
    assert presented_at(a.address) == ending

    (certs / "a.crt").unlink()
    cluster.write_config()
    reload(a, "reloaded the config file, the cluster certificate")
    assert presented_at(a.address) == (certs / "a.crt").read_text()
    assert "certificate" not in warnings(cluster["b"].restart())


def test_the_config_file_is_read_again_and_a_bad_one_changes_nothing(cluster):
    a, good = cluster["a"], cluster.config.read_text()
    objects = fill(a)
    for bad, cause in [(good + "colour = 1\n", 'unknown key "colour"'), ("", "no node is listed"),
                       (good.replace('"a"', '"z"'), 'lists no node "a"'),
                       (good.replace("[cluster]", '[cluster]\ntls = "certs"'), "needs a restart"),
                       (good.replace('"a/1"', '"a/1", "a/0/inner"'), "one inside the other")]:
        cluster.config.write_text(bad)
        assert cause in reload(a, "the old one stays in use")
    check(a, objects)

    a.drives.append(cluster.folder / "a/2")
    cluster.grace = "1s"
    cluster.add("d", drives=0)
    endpoint, a.endpoint = a.endpoint, f"http://127.0.0.1:{free_port()}"
    cluster.write_config()
    a.endpoint = endpoint
    assert reload(a, "only when it is restarted").endswith(": s3")
    assert a.ready()
    for name in "bc":
        reload(cluster[name])

    def states(node):
        return [drive["state"] for drive in a.json("status")["drives"] if drive["node"] == node]

    wait_for(lambda: states("a") == ["online"] * 3, "the new drive")
    assert "Node d is down" in a.cli("status").stdout
    cluster["c"].kill()
    wait_for(lambda: "abandoned" in states("c"), "the new grace period to end")
