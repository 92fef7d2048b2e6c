"""The copyright notices and licences of the Debian packages that some files come from."""
import re
import subprocess
from collections.abc import Iterable
from pathlib import Path

from archive import Entry, Tree

LICENCES = Path("/usr/share/common-licenses")
INTRODUCTION = """\
Strew comes with this work of others, as Debian built it. Each package's notice and terms are in the file of its
name here. The licences that those cite as /usr/share/common-licenses/NAME are in common-licenses/.

The source code of each is Debian's source package of the version below. `apt-get source NAME=VERSION` fetches it,
and https://snapshot.debian.org keeps it once it has been superseded. You may replace any shared library.

"""


def packages_of(files: Iterable[Path]) -> dict[str, list[Path]]:
    # Debian lists some files under /lib, which is a link to /usr/lib.
    spellings = {name: file for file in files for real in [str(file.resolve())]
                 for name in (real, real.removeprefix("/usr"))}
    listing = subprocess.run(["dpkg-query", "--search", *spellings], capture_output=True, text=True).stdout
    owners = {spellings[name]: package for package, _, name in (line.partition(": ") for line in listing.splitlines())
              if name in spellings and not package.startswith("diversion")}
    found: dict[str, list[Path]] = {}
    for file in sorted(set(spellings.values())):
        if file not in owners:
            raise SystemExit(f"{file} is from no Debian package, so its licence is unknown; build against Debian's")
        found.setdefault(owners[file], []).append(file)
    return found


def notices_for(files: Iterable[Path]) -> Tree:
    tree: Tree = {}
    index = INTRODUCTION
    for package, used in sorted(packages_of(files).items()):
        name = package.partition(":")[0]
        notice = Path("/usr/share/doc", name, "copyright")
        if not notice.is_file():
            raise SystemExit(f"{notice} is missing; install {name} again, with its documentation")
        tree[name] = Entry(notice.read_bytes())
        for cited in re.findall(r"common-licenses/([\w.-]*\w)", notice.read_text(errors="replace")):
            if (LICENCES / cited).is_file():
                tree[f"common-licenses/{cited}"] = Entry((LICENCES / cited).read_bytes())
        source = subprocess.run(["dpkg-query", "--show", "--showformat=${source:Package}=${source:Version}", package],
                                capture_output=True, text=True, check=True).stdout
        index += f"{name} (source {source}): {', '.join(file.name for file in used)}\n"
    return tree | {"README": Entry(index.encode())}
