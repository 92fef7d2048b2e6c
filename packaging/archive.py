"""Tar archives whose bytes depend only on what is put in them."""
import gzip
import io
import tarfile
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class Entry(NamedTuple):
    content: bytes | None  # None for a directory
    mode: int = 0o644
    owner: int = 0


Tree = dict[str, Entry]


def below(folder: str, tree: Tree) -> Tree:
    return {f"{folder}/{name}": entry for name, entry in tree.items()}


def to_tar(tree: Tree) -> bytes:
    """Adds the directories that the names imply."""
    folders = {str(parent): Entry(None, 0o755) for name in tree for parent in PurePosixPath(name).parents[:-1]}
    output = io.BytesIO()
    with tarfile.open(fileobj=output, mode="w") as archive:
        for name, entry in sorted((folders | tree).items()):
            info = tarfile.TarInfo(name)
            info.type = tarfile.DIRTYPE if entry.content is None else tarfile.REGTYPE
            info.size, info.mode, info.uid, info.gid = len(entry.content or b""), entry.mode, entry.owner, entry.owner
            archive.addfile(info, io.BytesIO(entry.content or b""))
    return output.getvalue()


def compressed(content: bytes) -> bytes:
    return gzip.compress(content, compresslevel=6, mtime=0)


def save(path: Path, content: bytes) -> None:
    """Never leaves half a file under the name."""
    draft = path.with_name(path.name + ".draft")
    draft.write_bytes(content)
    draft.replace(path)
