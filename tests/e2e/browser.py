"""The console in headless Chromium."""
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness import ACCESS_KEY, SECRET_KEY, wait_for

# Under this name the page is no secure context, as on a LAN. Every other name fails, so the browser calls nobody.
HOST = "store.test"


class Browser:
    def __init__(self, downloads):
        options = webdriver.ChromeOptions()
        for flag in ("--headless=new", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--no-proxy-server",
                     "--disable-background-networking", "--disable-component-update", "--window-size=1200,900",
                     f"--host-resolver-rules=MAP {HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
            options.add_argument(flag)
        options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
        self.downloads = downloads
        self.driver = webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options)

    def sign_in(self, server, access_key=ACCESS_KEY, secret_key=SECRET_KEY, host=HOST):
        self.driver.get("about:blank")
        self.driver.get(server.endpoint.replace("127.0.0.1", host) + "/-/console")
        self.find("#access-key").send_keys(access_key)
        self.find("#secret-key").send_keys(secret_key + "\n")

    def find(self, selector):
        return wait_for(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector), selector)[0]

    def text(self):
        return self.driver.execute_script("return document.body.innerText")

    def sees(self, text):
        try:
            wait_for(lambda: text in self.text(), repr(text), timeout=30)
        except AssertionError as failure:
            raise AssertionError(f"{failure}, in:\n{self.text()}") from None

    def click(self, label, beside=""):
        """Clicks the last link or button with this label, in a row or dialog that also has the text `beside`."""
        script = """
            const [label, beside] = arguments;
            const found = [...document.querySelectorAll('a, button')].findLast((one) => one.textContent === label &&
              (one.closest('tr, dialog') || document.body).textContent.includes(beside));
            if (found) found.click();
            return Boolean(found);"""
        wait_for(lambda: self.driver.execute_script(script, label, beside), f"'{label}' beside '{beside}'", timeout=30)
