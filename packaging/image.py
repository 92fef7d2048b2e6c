"""Makes strew-VERSION-linux-ARCH.oci.tar: an OCI image of what the tarball holds. `./dev image` runs this.

Its settings are those of the Containerfile's last stage, whose files are in turn the image-root.tar made here.
"""
import hashlib
import json
import shlex
from pathlib import Path

from archive import Entry, Tree, below, compressed, save, to_tar
from notices import notices_for
from tarball import REPOSITORY, folders_given, output_of, portable_tree, release_name, version_in

USER = 65532
# Mozilla's own, and not this machine's bundle, which may have local ones added.
AUTHORITIES = Path("/usr/share/ca-certificates/mozilla")
PLATFORMS = {"i386": "386", "armhf": "arm", "ppc64el": "ppc64le"}  # where OCI's name is not Debian's
HEALTH_OPTIONS = {"--interval": "Interval", "--timeout": "Timeout", "--start-period": "StartPeriod"}

Json = dict[str, object]


def root_tree(build: Path) -> Tree:
    authorities = sorted(AUTHORITIES.glob("*.crt"))
    if not authorities:
        raise SystemExit(f"{AUTHORITIES} is empty; install ca-certificates")
    return {**below("opt/strew", portable_tree(build)),
            **below("usr/share/doc/third-party", notices_for(authorities[:1])),
            "etc/ssl/certs/ca-certificates.crt": Entry(b"\n".join(file.read_bytes() for file in authorities)),
            "etc/passwd": Entry(f"root:x:0:0::/:/none\nstrew:x:{USER}:{USER}::/data:/none\n".encode()),
            "etc/group": Entry(f"root:x:0:\nstrew:x:{USER}:\n".encode()),
            "tmp": Entry(None, 0o1777),
            "data": Entry(None, 0o755, USER)}


def health_check(text: str) -> Json:
    options, _, command = text.partition("CMD ")
    nanoseconds = {HEALTH_OPTIONS[name]: int(value.removesuffix("s")) * 10**9
                   for name, value in (option.split("=") for option in options.split())}
    return {"Test": ["CMD", *json.loads(command)], **nanoseconds}


def settings_in(containerfile: Path) -> Json:
    settings: Json = {}
    for line in containerfile.read_text().rpartition("\nFROM scratch\n")[2].splitlines():
        match line.partition(" "):
            case ("" | "#" | "COPY", _, _):
                pass
            case ("ENV", _, rest):
                settings["Env"] = shlex.split(rest)
            case ("USER", _, rest):
                settings["User"] = rest
            case ("WORKDIR", _, rest):
                settings["WorkingDir"] = rest
            case ("VOLUME", _, rest):
                settings["Volumes"] = {rest: {}}
            case ("EXPOSE", _, rest):
                settings["ExposedPorts"] = {rest: {}}
            case ("HEALTHCHECK", _, rest):
                settings["Healthcheck"] = health_check(rest)
            case ("ENTRYPOINT" | "CMD" as name, _, rest):
                settings[name.capitalize()] = json.loads(rest)
            case _:
                raise SystemExit(f"{containerfile}: packaging/image.py does not know what to make of: {line}")
    return settings


def digest(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()}"


def blob_name(content: bytes) -> str:
    return "blobs/" + digest(content).replace(":", "/")


def descriptor(kind: str, content: bytes) -> Json:
    return {"mediaType": f"application/vnd.oci.image.{kind}", "digest": digest(content), "size": len(content)}


def encoded(value: object) -> bytes:
    return json.dumps(value).encode()


def image_tree(root: bytes, version: str) -> Tree:
    architecture = output_of("dpkg", "--print-architecture").strip()
    platform: Json = {"architecture": PLATFORMS.get(architecture, architecture), "os": "linux"}
    labels = {"org.opencontainers.image.title": "Strew", "org.opencontainers.image.version": version}
    layer = compressed(root)
    details: Json = {"config": settings_in(REPOSITORY / "Containerfile") | {"Labels": labels},
                     "rootfs": {"type": "layers", "diff_ids": [digest(root)]},
                     "history": [{"created_by": "./dev image"}]}
    config = encoded(platform | details)
    manifest = encoded({"schemaVersion": 2, "mediaType": "application/vnd.oci.image.manifest.v1+json",
                        "config": descriptor("config.v1+json", config),
                        "layers": [descriptor("layer.v1.tar+gzip", layer)]})
    names = {"org.opencontainers.image.ref.name": f"strew:{version}",
             "io.containerd.image.name": f"docker.io/library/strew:{version}"}
    index = {"schemaVersion": 2, "mediaType": "application/vnd.oci.image.index.v1+json",
             "manifests": [{**descriptor("manifest.v1+json", manifest), "platform": platform, "annotations": names}]}
    # `docker load` reads this instead of the index, unless its engine keeps images in containerd.
    for_docker = [{"Config": blob_name(config), "RepoTags": [f"strew:{version}"], "Layers": [blob_name(layer)]}]
    return {"oci-layout": Entry(encoded({"imageLayoutVersion": "1.0.0"})),
            "index.json": Entry(encoded(index)),
            "manifest.json": Entry(encoded(for_docker)),
            **{blob_name(blob): Entry(blob) for blob in (layer, config, manifest)}}


def main() -> None:
    build, output = folders_given(__doc__)
    root = to_tar(root_tree(build))
    save(output / "image-root.tar", root)
    path = output / f"{release_name(build)}.oci.tar"
    save(path, to_tar(image_tree(root, version_in(build))))
    print(path)


if __name__ == "__main__":
    main()
