"""Makes strew-VERSION-linux-ARCH.tar.gz, whose bin/strew needs nothing installed. `./dev package` runs this."""
import argparse
import platform
import re
import subprocess
import tempfile
from pathlib import Path

from archive import Entry, Tree, below, compressed, save, to_tar
from notices import notices_for

REPOSITORY = Path(__file__).resolve().parents[1]
# Libraries that are compiled in from their headers, so that neither the linker nor the loader knows of them.
HEADERS = [Path("/usr/include", name) for name in ("nlohmann/json.hpp", "CLI/App.hpp", "boost/asio.hpp")]
SHARED_FILES = {"share/man/man1": ["docs/strew.1"],
                "share/strew": ["examples/*.toml", "examples/*.y*ml", "packaging/strew.*", "packaging/strew-mounts.sh"]}


def output_of(*words: str | Path) -> str:
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True, env={"PATH": "/usr/bin:/bin"}).stdout


def loaded_by(program: Path) -> tuple[Path, dict[str, Path]]:
    """The program's loader, and every library that it loads, by the name that is asked for."""
    listing = output_of("ldd", program)
    if missing := re.findall(r"(\S+) => not found", listing):
        raise SystemExit(f"{program} needs {', '.join(missing)}; build it again")
    loader, = re.findall(r"^\s*(/\S+) \(0x", listing, re.MULTILINE)
    return Path(loader), {name: Path(path) for name, path in re.findall(r"(\S+) => (/.*) \(0x", listing)}


def version_in(build: Path) -> str:
    return output_of(build / "packaging/strew_portable", "--version").split()[1]


def release_name(build: Path) -> str:
    return f"strew-{version_in(build)}-linux-{platform.machine()}"


def manual_tree() -> Tree:
    with tempfile.TemporaryDirectory() as folder:
        output_of("cmake", f"-Dmanual_folder={folder}", "-P", REPOSITORY / "packaging/manual.cmake")
        return {str(file.relative_to(folder)): Entry(file.read_bytes())
                for file in Path(folder).rglob("*") if file.is_file()}


def portable_tree(build: Path) -> Tree:
    """launcher.cpp knows this layout."""
    program = build / "packaging/strew_portable"
    loader, libraries = loaded_by(program)
    tree = {"bin/strew": Entry((build / "packaging/strew_launcher").read_bytes(), 0o755),
            "libexec/strew": Entry(loader.read_bytes(), 0o755),
            "lib/strew": Entry(program.read_bytes())}
    tree |= {f"lib/{name}": Entry(path.read_bytes()) for name, path in libraries.items()}
    tree |= {f"{folder}/{file.name}": Entry(file.read_bytes()) for folder, patterns in SHARED_FILES.items()
             for pattern in patterns for file in REPOSITORY.glob(pattern)}
    tree |= below("share/doc/strew", manual_tree())
    archives = [Path(name) for name in (build / "packaging/archives.txt").read_text().strip().split(";") if name]
    return tree | below("share/doc/strew/third-party", notices_for([loader, *libraries.values(), *archives, *HEADERS]))


def folders_given(description: str | None) -> tuple[Path, Path]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("build", type=Path, help="a build folder, with the target strew_tarball_parts built")
    parser.add_argument("output", type=Path, help="the folder to leave the archive in")
    given = parser.parse_args()
    return given.build.resolve(), given.output


def main() -> None:
    build, output = folders_given(__doc__)
    name = release_name(build)
    save(output / f"{name}.tar.gz", compressed(to_tar(below(name, portable_tree(build)))))
    print(output / f"{name}.tar.gz")


if __name__ == "__main__":
    main()
