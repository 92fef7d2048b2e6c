"""A short fault run, and proof that its checks can fail."""
import shutil

import pytest

from fault_clients import ABSENT, CONTESTED, LEDGER, MIB
from fault_run import check_flat, check_history, fault_run
from harness import CHECKER
from namespaces import NoNamespaces


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Of a run that passed."""
    made = tmp_path_factory.mktemp("fault-run")
    try:
        fault_run(made, CHECKER, seconds=20, seed=1)
    except NoNamespaces as failure:
        pytest.skip(str(failure))
    yield made
    shutil.rmtree(made)


def recorded(folder, bucket):
    return [line.split() for line in (folder / f"{bucket}.history").read_text().splitlines()]


def assert_refused(folder, operations):
    (folder / "tampered").write_text("".join(" ".join(words) + "\n" for words in operations))
    linearizable, words = check_history(CHECKER, folder / "tampered")
    assert not linearizable and "no order explains" in words


def test_a_run_passes_and_would_not_have_with_one_write_lost(folder):
    operations = recorded(folder, LEDGER)
    last_read = next(words for words in reversed(operations) if words[2] == "get" and words[4] != ABSENT)
    last_read[4] = ABSENT
    assert_refused(folder, operations)


def test_a_run_would_not_have_passed_with_one_stale_read(folder):
    operations = recorded(folder, CONTESTED)
    puts = [words for words in operations if words[2] in ("put", "put-if") and words[1] != "?"]

    def follows(later, earlier):
        return later[3] == earlier[3] and int(later[0]) > int(earlier[1])

    read, old = next((read, old) for read in reversed(operations) if read[2] == "get"
                     for new in reversed(puts) if follows(read, new)
                     for old in reversed(puts) if follows(new, old) and old[4] != ABSENT)
    read[4] = old[4]
    assert_refused(folder, operations)


def test_a_slow_leak_is_not_taken_for_flat():
    seconds = range(1200)
    check_flat([(min(second, 300) * MIB, 50 + second % 7) for second in seconds], len(seconds))
    with pytest.raises(AssertionError, match="memory grew"):
        check_flat([(second * 50_000, 50) for second in seconds], len(seconds))
    with pytest.raises(AssertionError, match="descriptors grew"):
        check_flat([(100 * MIB, 50 + second // 30) for second in seconds], len(seconds))
