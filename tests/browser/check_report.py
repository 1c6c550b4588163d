"""Drives headless Chromium over the report of page.toml, through WebDriver."""

import json
import re
import subprocess
import sys
import tomllib
import urllib.request
from pathlib import Path

CAPABILITIES = {
    "goog:chromeOptions": {
        "args": [
            "--headless=new",
            "--no-sandbox",
            "--disable-dev-shm-usage",
            "--disable-background-networking",
            "--host-resolver-rules=MAP * ~NOTFOUND",
        ]
    },
    "goog:loggingPrefs": {"browser": "ALL"},
}


class Browser:
    def __init__(self, port):
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self.url = f"http://127.0.0.1:{port}/session"
        session = self.call("", {"capabilities": {"alwaysMatch": CAPABILITIES}})
        self.url += "/" + session["sessionId"]

    def call(self, path, body=None, method="POST"):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, method=method)
        with self.opener.open(request, timeout=120) as response:
            return json.load(response)["value"]

    def evaluate(self, expression, *arguments):
        script = {"script": f"return {expression}", "args": arguments}
        return self.call("/execute/sync", script)

    def sort_by(self, name):
        """Clicks a heading of the first table, and returns the cells under it."""
        selector = {"using": "xpath", "value": f"(//table)[1]//th[.='{name}']"}
        heading = self.call("/element", selector)
        self.call(f"/element/{next(iter(heading.values()))}/click", {})
        return self.evaluate(
            "[...arguments[0].closest('table').tBodies[0].rows]"
            ".map(row => row.cells[arguments[0].cellIndex].textContent)",
            heading,
        )


def check(browser, report):
    experiment = tomllib.loads(Path(__file__).with_name("page.toml").read_text())
    browser.call("/url", {"url": report.resolve().as_uri()})
    for shown in ["document.title", "document.querySelector('h1').textContent"]:
        assert browser.evaluate(shown) == experiment["title"]
    assert browser.evaluate("document.querySelectorAll('figure svg').length") == 2
    assert browser.evaluate("document.querySelectorAll('script, img, b').length") == 1
    assert browser.evaluate("performance.getEntriesByType('resource')") == []

    for descending in [False, True]:
        cells = browser.sort_by("loss")
        losses = [float(cell) for cell in cells[:8]]
        assert losses == sorted(losses, reverse=descending), cells
        assert len(set(losses)) == 7 and cells[8:] == [""] * 4, cells
    assert browser.sort_by("K") == ["2"] * 3 + ["10"] * 3 + ["100"] * 3 + ["inf"] * 3
    assert browser.sort_by("status") == ["invalid"] * 4 + ["ok"] * 8

    # An error of our own shows that errors do reach the log.
    browser.evaluate("console.error('probe')")
    log = browser.call("/se/log", {"type": "browser"})
    assert len(log) == 1 and "probe" in log[0]["message"], log


def port_of(driver):
    for line in driver.stdout:
        if started := re.search(r"started successfully on port (\d+)", line):
            return started[1]
    sys.exit("chromedriver did not start")


def main():
    command = ["chromedriver", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as driver:
        try:
            browser = Browser(port_of(driver))
            try:
                check(browser, Path(sys.argv[1]))
            finally:
                browser.call("", method="DELETE")
        finally:
            driver.terminate()
    print("The report opens, sorts and logs no error.")


if __name__ == "__main__":
    main()
