import json
import shutil

import pytest

from tests.results.runs import awkward


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """The folder of a whole run. Tests only read it."""
    return awkward().save(tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="session")
def browser():
    binary = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("the report is not opened in a browser: install chromium and chromedriver")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    # The sandbox cannot start as root, which CI often is. No name resolves, so a faulty page reaches nobody.
    for flag in ("--headless=new", "--no-sandbox", "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # Given a driver's path, Selenium never downloads one.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.set_window_size(1000, 800)
        yield Browser(chrome)


class Browser:
    def __init__(self, chrome):
        self.chrome = chrome

    def open(self, path):
        """Return what the page wrote to the console, and every address that it asked for beside its own."""
        self.chrome.get("about:blank")
        for log in ("browser", "performance"):
            self.chrome.get_log(log)
        self.chrome.get(address := path.resolve().as_uri())
        events = [json.loads(entry["message"])["message"] for entry in self.chrome.get_log("performance")]
        asked = [
            event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"
        ]
        assert address in asked
        console = [entry["message"] for entry in self.chrome.get_log("browser")]
        return console, [url for url in asked if url != address and not url.startswith("data:")]

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(element => element.textContent.trim())"
        return self.chrome.execute_script(script, selector)

    def figure(self, key):
        """The number that a headline figure starts with."""
        (text,) = self.texts(f"[data-figure={key}]")
        return float(text.split()[0].replace(",", ""))
