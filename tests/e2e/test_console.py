"""The console as a whole: getting in and out, what each key sees, the keyboard, and a phone's screen."""
import json
import subprocess

import pytest
from selenium.webdriver.common.keys import Keys

from browser import MARKUP
from harness import ACCESS_KEY, SECRET_KEY

NAVIGATION = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8", "User-Agent": "Mozilla/5.0 (X11; Linux x86_64)"}


@pytest.fixture(scope="module")
def store(shared_store):
    s3 = shared_store.s3()
    for bucket in ("shared", "private"):
        s3.create_bucket(Bucket=bucket)
    for key in ("open/read.txt", "drop/mine.txt", "closed/secret.txt"):
        s3.put_object(Bucket="shared", Key=key, Body=b"words")
    return shared_store


def test_only_a_browser_is_sent_from_the_root_to_the_console(browser, store):
    browser.open(store, "/")
    browser.sees("Secret key")
    assert store.http("GET", "/", headers=NAVIGATION, signed=False)[0] == 302
    java = {"Accept": "text/html, image/gif, image/jpeg, */*; q=0.2", "User-Agent": "Java/17"}
    for target, headers in [("/", {}), ("/", java), ("/", {**NAVIGATION, "Accept": "*/*"}), ("/shared", NAVIGATION),
                            ("/", {**NAVIGATION, "Host": "shared.localhost"}), ("/?max-buckets=1", NAVIGATION)]:
        status, _, body = store.http("GET", target, headers=headers, signed=False)
        assert status == 403 and b"AccessDenied" in body, (target, headers)
    assert b"<Name>shared</Name>" in store.http("GET", "/", headers=NAVIGATION)[2]


def test_any_key_may_ask_what_it_is_and_nobody_else_may(store):
    key = store.json("key", "add", "asker", "--allow", "shared/open/:read", "--expires", "1d")
    status, _, body = store.http("GET", "/-/key/self", key=(key["access_key"], key["secret_key"]))
    assert (status, json.loads(body)) == (200, {name: key[name] for name in ("name", "admin", "allow", "expires")})
    assert store.http("GET", "/-/key/self", signed=False)[0] == 403
    assert store.http("GET", "/-/key/self", key=(key["access_key"], "wrong"))[0] == 403


def test_a_session_outlasts_a_reload_without_the_secret_and_ends_in_every_tab(browser, store):
    browser.open(store, "/-/console#view=objects&bucket=shared")
    browser.submit_key(ACCESS_KEY, "wrong")
    browser.sees("The secret key is wrong")
    assert not browser.run("return isSecureContext || localStorage.length")
    browser.submit_key(ACCESS_KEY, SECRET_KEY)
    browser.sees("open/")
    browser.driver.refresh()
    browser.sees("open/")
    stored = "return JSON.stringify([localStorage, sessionStorage, document.cookie])"
    assert ACCESS_KEY in browser.run(stored) and SECRET_KEY not in browser.run(stored)

    first = browser.driver.current_window_handle
    browser.driver.switch_to.new_window("tab")
    browser.open(store)
    browser.click("Sign out")
    assert browser.run(stored) == '[{},{},""]'
    browser.driver.close()
    browser.driver.switch_to.window(first)
    browser.awaits_sign_out()
    browser.sees("Secret key")
    assert "open/" not in browser.text()


def test_a_session_ends_with_the_browser_after_twelve_hours_and_with_its_key(browser, store):
    key = store.json("key", "add", "leaver", "--admin")
    browser.sign_in(store, key, view="buckets")
    browser.command("Network.clearBrowserCookies")  # as closing it does
    browser.driver.refresh()
    browser.sees("Secret key")
    assert browser.run("return localStorage.length") == 0

    browser.sign_in(store, key, view="buckets")
    browser.run("const real = Date.now; Date.now = () => real() + 12 * 3600 * 1000")
    browser.click("Keys")
    browser.sees("Your session has ended")

    browser.sign_in(store, key, view="buckets")
    store.cli("key", "remove", "leaver", "--yes")
    browser.click("Keys")
    browser.sees("Your key no longer works")


def test_it_works_over_https(browser, servers, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key],
                   check=True, capture_output=True)
    secure = servers.store(args=["--tls-cert", cert, "--tls-key", key], start=False)
    secure.endpoint, secure.ca_file = secure.endpoint.replace("http:", "https:"), cert
    browser.sign_in(secure.start())
    browser.driver.refresh()
    browser.sees("drive-5")
    assert [cookie["secure"] for cookie in browser.driver.get_cookies()] == [True]


def test_a_user_gets_their_own_buckets_and_nothing_of_an_admins(browser, store):
    user = store.json("key", "add", "user")
    store.s3(user["access_key"], user["secret_key"]).create_bucket(Bucket="theirs")
    browser.sign_in(store, user, view="keys")
    browser.sees("theirs")
    assert not any(word in browser.text() for word in ("shared", "private", "Keys", "Drives", "Timeline"))
    browser.click("theirs")
    browser.click("Settings")
    browser.sees("Versioning", "Lifecycle")
    assert "Quota" not in browser.text()
    browser.go(view="objects", bucket="shared")
    browser.sees("This cannot be shown")
    assert "open/" not in browser.text()


def test_a_key_with_a_scope_is_led_to_its_prefixes_and_offered_only_what_it_may_do(browser, store):
    key = store.json("key", "add", "scoped", "--allow", "shared/open/:read", "--allow", "shared/drop/:write")
    browser.sign_in(store, key)
    browser.sees("read under open/", "write under drop/")
    assert "private" not in browser.text() and "Create a bucket" not in browser.text()
    browser.click("shared")
    browser.sees("open/", "drop/")
    assert "closed/" not in browser.text() and "Settings" not in browser.text()
    browser.click("open/")
    browser.click("Select all")
    assert "Upload" not in browser.text() and "Delete" not in browser.text()
    browser.click("read.txt")
    browser.sees("words")
    for label in ("shared", "drop/", "Select all"):
        browser.click(label)
    browser.sees("Upload", "Delete")


def test_the_keyboard_is_enough_and_keeps_its_place(browser, store):
    def tab_to(label):
        browser.text()
        for _ in range(30):
            browser.press(Keys.TAB)
            if browser.focused() == label:
                return
        raise AssertionError(f"Tab never reaches '{label}'")

    def focus_is(label):
        browser.until(lambda: browser.focused() == label, f"the focus on '{label}'")

    browser.open(store, "/-/console#view=buckets")
    focus_is("Access key")
    browser.press(ACCESS_KEY, Keys.TAB, SECRET_KEY, Keys.ENTER)
    focus_is("Buckets")
    browser.press(Keys.TAB, Keys.ENTER)
    focus_is("Name")
    browser.press("typed", Keys.ENTER)
    focus_is("typed")
    store.s3().put_object(Bucket="typed", Key="doomed", Body=b"")
    tab_to("Search by prefix")
    browser.press("doo", Keys.ENTER)
    browser.sees("doomed")
    focus_is("Search by prefix")
    tab_to("Select all")
    browser.press(Keys.SPACE)
    tab_to("Delete")
    for cancel in (Keys.ESCAPE, Keys.ENTER):
        browser.press(Keys.ENTER)
        focus_is("Cancel")
        browser.press(cancel)
        focus_is("Delete")
    assert store.s3().list_objects_v2(Bucket="typed")["KeyCount"] == 1
    browser.press(Keys.ENTER)
    focus_is("Cancel")
    # However soon after a dialog has gone, its button can be pressed again.
    assert browser.run("""return (async () => {
        document.activeElement.click();
        for (let turn = 0; turn < 100; turn++) await null;
        return !document.activeElement.matches('.working');
    })()""")
    browser.press(Keys.ENTER)
    focus_is("Cancel")
    browser.press(Keys.TAB, Keys.ENTER)
    browser.sees("Deleted 1 object")

    browser.click("Drives")
    tab_to("Drain")
    browser.run("window.before = document.activeElement")
    browser.until(lambda: not browser.run("return before.isConnected"), "the view to refresh")
    assert browser.run("return document.activeElement.closest('tr').textContent.includes('drive-0')")


def test_every_view_fits_a_phone_and_shows_names_as_text(browser, store):
    bucket, key = "a-bucket-with-a-name-as-long-as-they-can-be-" + "x" * 19, MARKUP + "w" * 150
    s3 = store.s3()
    s3.create_bucket(Bucket=bucket)
    s3.put_bucket_versioning(Bucket=bucket, VersioningConfiguration={"Status": "Enabled"})
    s3.put_object(Bucket=bucket, Key=key, Body=key, Metadata={"note": MARKUP})
    at = store.json("snapshot", "create", bucket, "s" * 48)["version"]
    store.cli("key", "add", "k" * 64, "--allow", f"{bucket}/{MARKUP}:read")
    browser.narrow()
    browser.sign_in(store)
    for place, text in [({"view": "overview"}, "drive-5"), ({"view": "buckets"}, bucket), ({"view": "keys"}, MARKUP),
                        ({"view": "drives"}, "Drain"), ({"view": "objects"}, key), ({"view": "object"}, key),
                        ({"view": "objects", "versions": "all"}, key), ({"view": "slices"}, "survives"),
                        ({"view": "objects", "at": f"version:{at}"}, key), ({"view": "timeline"}, "s" * 48),
                        ({"view": "changes", "from": at - 1, "to": at}, key), ({"view": "settings"}, "Quota")]:
        browser.go(**place, bucket=bucket, key=key)
        browser.sees(text)
        assert browser.overflow() == [], place
        assert browser.run("return document.querySelectorAll('main img').length") == 0
    for place, label in [("keys", "Add a key"), ("timeline", "Schedule"), ("object", "Share")]:
        browser.go(view=place, bucket=bucket, key=key)
        browser.click(label)
        browser.find("dialog[open]")
        assert browser.overflow() == [], label
        browser.agree("Cancel")
