"""The console in headless Chromium."""
import contextlib
import os
from urllib.parse import urlencode

from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.by import By

from harness import ACCESS_KEY, SECRET_KEY, wait_for

# Under this name the page is no secure context, as on a LAN. Every other name fails, so the browser calls nobody.
HOST = "store.test"
MARKUP = "<img src=x onerror=document.title='ran'>"

# What a person could use just now: the top dialog, or else the page once it shows what its address names.
IN_REACH = """
    const main = document.querySelector('main');
    const drawn = document.body.className === 'signed-out' || (main.dataset.hash === location.hash && !main.ariaBusy);
    const top = [...document.querySelectorAll('dialog[open]')].pop() || (drawn && document.body);
    const all = (selector) => (top ? [...top.querySelectorAll(selector)].filter((one) => one.checkVisibility()) : []);
"""


class Browser:
    def __init__(self, downloads):
        options = webdriver.ChromeOptions()
        for flag in ("--headless=new", "--disable-gpu", "--disable-dev-shm-usage", "--no-proxy-server",
                     "--disable-background-networking", "--disable-component-update", "--window-size=1200,900",
                     f"--host-resolver-rules=MAP {HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                     *["--no-sandbox"] * (os.geteuid() == 0)):
            options.add_argument(flag)
        options.accept_insecure_certs = True
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.downloads = downloads
        self.driver = webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)
        self.command("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(downloads))

    def command(self, name, **parameters):
        return self.driver.execute_cdp_cmd(name, parameters)

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def reset(self):
        """Closes the page and forgets its session. Returns the errors of its scripts, and what its policy blocked."""
        self.driver.get("about:blank")
        self.command("Network.clearBrowserCookies")
        self.command("Emulation.clearDeviceMetricsOverride")
        self.command("Emulation.setTimezoneOverride", timezoneId="")
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["source"] in ("javascript", "security") and "loaded over an insecure" not in entry["message"]]

    def open(self, server, path="/-/console", host=HOST):
        self.driver.get(server.endpoint.replace("127.0.0.1", host) + path)

    def sign_in(self, server, user=None, host=HOST, **place):
        """`user` is what `strew key add` printed. The other arguments name a view."""
        self.open(server, "/-/console#" + urlencode(place), host)
        self.submit_key(*((user["access_key"], user["secret_key"]) if user else (ACCESS_KEY, SECRET_KEY)))
        self.sees("Sign out")

    def submit_key(self, access_key, secret_key):
        self.fill("Access key", access_key)
        self.fill("Secret key", secret_key)
        self.click("Sign in")

    def awaits_sign_out(self):
        """The page then reloads itself, and scripts fail while it does."""
        def signed_out():
            with contextlib.suppress(WebDriverException):
                return self.run("return document.body?.className === 'signed-out'")

        self.until(signed_out, "the page to sign out")

    def go(self, **place):
        self.run("location.hash = arguments[0]", urlencode(place))

    def narrow(self):
        self.command("Emulation.setDeviceMetricsOverride", width=390, height=844, deviceScaleFactor=1, mobile=False)

    def overflow(self):
        """The elements that stick out of the screen, or can be seen only by scrolling sideways."""
        return self.run("""
            return [...document.querySelectorAll('body *')].filter((one) => one.checkVisibility() &&
              (one.getBoundingClientRect().right > document.documentElement.clientWidth ||
               (one.matches('.card') && one.scrollWidth > one.clientWidth)))
              .map((one) => one.outerHTML.slice(0, 100));""")

    def until(self, condition, what):
        try:
            return wait_for(condition, what)
        except AssertionError as failure:
            raise AssertionError(f"{failure}, in:\n{self.run('return document.body.innerText')}") from None

    def find(self, selector):
        self.text()
        return self.until(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector), selector)[-1]

    def text(self):
        """Of the whole page, once all of it has loaded."""
        script = IN_REACH + "return drawn && !document.querySelector('[aria-busy=true]') && document.body.innerText"
        return self.until(lambda: self.run(script), "the page to load")

    def sees(self, *texts):
        self.until(lambda: all(map(self.text().__contains__, texts)), repr(texts))

    def misses(self, text):
        self.until(lambda: text not in self.text(), f"{text!r} to go")

    def click(self, label, beside=""):
        """Clicks the first link, button or box with this label, in a row, dialog or card with the text `beside`."""
        script = IN_REACH + """
            const [label, beside] = arguments;
            const found = all('a, button:enabled, label, input').find((one) => !one.closest('.working') &&
              [one.textContent, one.ariaLabel].includes(label) &&
              (one.closest('tr, .card')?.textContent || '').includes(beside));
            if (found) found.click();
            return Boolean(found);"""
        self.until(lambda: self.run(script, label, beside), f"'{label}' beside '{beside}'")

    def agree(self, verb):
        """Answers the dialog, and waits for it to go."""
        dialog = self.find("dialog[open]")
        self.run("window.answered = arguments[0]", dialog)
        self.click(verb)
        self.until(lambda: not self.run("return answered.isConnected"), f"the dialog to close after '{verb}'")

    def insist(self, verb):
        """Agrees again for as long as the store says that it is too early."""
        script = """
            const dialog = document.querySelector('dialog[open]');
            [...dialog?.querySelectorAll('button') || []].find((one) => one.textContent === arguments[0])?.click();
            return !dialog;"""
        self.find("dialog[open]")
        self.until(lambda: self.run(script, verb), f"the store to take '{verb}'")

    def fill(self, label, value):
        """Sets the last field with this label. A list is set by the text of one of its choices."""
        script = IN_REACH + """
            const [label, value] = arguments;
            const found = all('input, select, textarea').findLast((one) =>
              (one.ariaLabel || one.closest('label')?.firstChild.textContent) === label);
            if (!found) return false;
            found.value = found.options ? [...found.options].find((one) => one.text.includes(value)).value : value;
            for (const kind of ['input', 'change']) found.dispatchEvent(new Event(kind));
            return true;"""
        self.until(lambda: self.run(script, label, str(value)), f"the field '{label}'")

    def value(self, label):
        script = IN_REACH + "return all('label').find((one) => one.textContent === arguments[0])?.control.value"
        return self.until(lambda: self.run(script, label), f"the field '{label}'")

    def press(self, *keys):
        ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    def focused(self):
        return self.run("const one = document.activeElement; "
                        "return one.ariaLabel || (one.closest('label') || one).textContent.trim()")

    def upload(self, *paths):
        self.find("input[type=file]:not([webkitdirectory])").send_keys("\n".join(map(str, paths)))

    def saved(self, name):
        """A download gets its name once it is whole."""
        path = self.downloads / name
        self.until(lambda: path.exists() and path.stat().st_size > 0, f"the download of {name}")
        return path
