"""Run by `./dev check-release`, and not with the other tests: they need the package, and a second whole build."""
import os
import shutil

import harness
from contents import check, fill
from harness import REPOSITORY
from test_embedding import run

CONSUMER = """
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)
include(FetchContent)
FetchContent_Declare(strew GIT_REPOSITORY file://{repository} GIT_TAG {commit})
FetchContent_MakeAvailable(strew)
add_executable(whole_store whole_store.cpp)
target_link_libraries(whole_store PRIVATE strew::strew)
"""


def test_the_package_is_complete_and_its_binary_serves_a_round_trip(servers, tmp_path, monkeypatch):
    package = max(harness.BINARY.parent.glob("strew_*.deb"), key=os.path.getmtime)
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    for name in ("usr/lib/systemd/system/strew.service", "etc/strew/strew.env", "usr/share/strew/three-hosts.toml",
                 "usr/share/man/man1/strew.1"):
        assert (tmp_path / "root" / name).is_file()
    assert "librocksdb" in run("dpkg-deb", "--field", package, "Depends").stdout
    monkeypatch.setattr(harness, "BINARY", tmp_path / "root/usr/bin/strew")
    store = servers.store()
    check(store, fill(store))


def test_another_project_takes_strew_by_fetch_content(tmp_path):
    commit = run("git", "-C", REPOSITORY, "rev-parse", "HEAD").stdout.strip()
    (tmp_path / "CMakeLists.txt").write_text(CONSUMER.format(repository=REPOSITORY, commit=commit))
    shutil.copy(REPOSITORY / "examples/embed/whole_store.cpp", tmp_path)
    run("cmake", "-S", tmp_path, "-B", tmp_path / "build", "-G", "Ninja")
    run("cmake", "--build", tmp_path / "build", "-j", os.cpu_count())
    assert run(tmp_path / "build/whole_store", tmp_path / "data").stdout == "Hello from an embedded store\n"
    shutil.rmtree(tmp_path)
