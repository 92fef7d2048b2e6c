"""Runs clang-tidy on the given sources, with the flags in build/compile_commands.json.

Nearly all of clang-tidy's time goes into system headers. So the sources of a folder are checked as one translation
unit, and a batch that passed is remembered by its content, wherever the clone lies.
"""
import argparse
import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
PASSED = Path(os.environ["STREW_CACHE"]) / "tidy"
STANDARD_HEADERS = BUILD / "CMakeFiles/strew_codec.dir/cmake_pch.hxx"  # The build gives every source these.
TIDY = "clang-tidy-19"
INCLUDE = re.compile(r'^#include ["<]([^">]+)[">]', re.MULTILINE)

Flags = tuple[str, ...]


def flags_by_source() -> dict[Path, Flags]:
    """Each source's include paths and definitions. The rest are GCC's own, or name its precompiled headers."""
    found = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        flags = tuple(word for word in words if word.startswith(("-I", "-isystem", "-D", "-std")))
        file = Path(entry["file"])
        for source in INCLUDE.findall(file.read_text()) if file.parent.name == "Unity" else [file]:
            found[Path(source).resolve()] = flags
    return found


@functools.cache
def own_includes(path: Path) -> list[Path]:
    folders = (ROOT, BUILD / "generated", path.parent, ROOT / "actors/embed/include")
    candidates = (folder / name for name in INCLUDE.findall(path.read_text()) for folder in folders)
    return [candidate for candidate in candidates if candidate.is_file()]


@functools.cache
def toolchain() -> bytes:
    """Stands for the checks, the tool and the system's headers."""
    versions = subprocess.run(f"{TIDY} --version | head -n 1; dpkg-query -W 'lib*-dev' '*cpp-dev' '*json*-dev' catch2",
                              shell=True, capture_output=True).stdout
    return versions + (ROOT / ".clang-tidy").read_bytes() + Path(__file__).read_bytes()


def fingerprint(sources: list[Path], flags: Flags) -> str:
    files, waiting = set(), list(sources)
    while waiting:
        if (path := waiting.pop()) not in files:
            files.add(path)
            waiting += own_includes(path)
    digest = hashlib.sha256(toolchain() + repr(flags).replace(str(ROOT), "").encode())
    for path in sorted(files):
        digest.update(os.path.relpath(path, ROOT).encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def check(sources: list[Path], flags: Flags) -> str:
    """Returns what clang-tidy objects to."""
    stamp = PASSED / fingerprint(sources, flags)
    if stamp.exists():
        return ""
    began = time.monotonic()
    with tempfile.NamedTemporaryFile("w", suffix=".cpp") as batch:
        batch.writelines(f"#include <{name}>\n" for name in INCLUDE.findall(STANDARD_HEADERS.read_text()))
        batch.writelines(f'#include "{source}"  // NOLINT(bugprone-suspicious-include)\n' for source in sources)
        batch.flush()
        run = subprocess.run([TIDY, "--quiet", f"--config-file={ROOT}/.clang-tidy", batch.name, "--", *flags],
                             capture_output=True, text=True)
    print(f"clang-tidy: {sources[0].parent.relative_to(ROOT)}, {len(sources)} files, {time.monotonic() - began:.0f} s",
          flush=True)
    findings = (run.stdout or run.stderr or "clang-tidy crashed") if run.returncode else ""
    if len(sources) > 1 and (clash := re.search(r".*\[clang-diagnostic-error\]", findings)):
        print(f"clang-tidy: checking in halves, which is slower, because of {clash[0]}", flush=True)
        findings = check(sources[:len(sources) // 2], flags) + check(sources[len(sources) // 2:], flags)
    else:
        print(findings.replace(f"{ROOT}/", ""), end="", flush=True)
    if not findings:
        stamp.touch()
    return findings


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("sources", nargs="+", type=lambda name: Path(name).resolve())
    arguments = parser.parse_args()
    known = flags_by_source()
    # For sources that this build leaves out, such as fuzzers.
    usual = known[ROOT / "actors/cli/main.cpp"]
    batches: dict[tuple[Path, Flags], list[Path]] = {}
    for source in sorted(arguments.sources):
        # Programs cannot share a translation unit.
        alone = re.search(r"^(int main\(|extern \"C\" int LLVMFuzzer)", source.read_text(), re.MULTILINE)
        batches.setdefault((source if alone else source.parent, known.get(source, usual)), []).append(source)
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        findings = "".join(pool.map(lambda key: check(batches[key], key[1]), batches))
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
