"""Drives headless Chromium over the report of page.toml, through WebDriver."""

import json
import re
import subprocess
import sys
import tomllib
import urllib.request
from pathlib import Path

EXPERIMENT = tomllib.loads(Path(__file__).with_name("page.toml").read_text())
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

    def devtools(self, command, **parameters):
        return self.call("/goog/cdp/execute", {"cmd": command, "params": parameters})

    def find(self, path):
        return self.call("/element", {"using": "xpath", "value": path})

    def act(self, element, action, body=None, method="POST"):
        return self.call(f"/element/{next(iter(element.values()))}/{action}", body, method)

    def sort_by(self, name):
        """Clicks a heading of the first results, and returns the cells under it."""
        heading = self.find(f"(//div[@class='sheet'])[1]//th[.='{name}']")
        self.act(heading, "click", {})
        return self.evaluate(
            "[...arguments[0].closest('table').tBodies[0].rows]"
            ".map(row => row.cells[arguments[0].cellIndex].textContent)",
            heading,
        )

    def point_at(self, figure, x, y, kind="mouse"):
        """Points at a place in a figure's own coordinates, and returns the lines of the tip."""
        svg = self.find(f"(//figure)[{figure}]//*[name()='svg']")
        self.call(
            "/execute/async",
            {
                "script": "arguments[0].scrollIntoView({block: 'center'});"
                "requestAnimationFrame(() => requestAnimationFrame(arguments[1]))",
                "args": [svg],
            },
        )
        place = self.evaluate(
            "new DOMPoint(arguments[1], arguments[2])"
            ".matrixTransform(arguments[0].getScreenCTM()).toJSON()",
            svg,
            x,
            y,
        )
        steps = [{"type": "pointerMove", "x": round(place["x"]), "y": round(place["y"])}]
        if kind == "touch":
            steps += [{"type": step, "button": 0} for step in ["pointerDown", "pointerUp"]]
        pointer = {"type": "pointer", "id": kind, "parameters": {"pointerType": kind}}
        self.call("/actions", {"actions": [pointer | {"actions": steps}]})
        return self.act(self.find("//div[@class='tip']"), "text", method="GET").splitlines()

    def drawn(self, figure, tag):
        """The curve with this tag, and the corners of its line as they are drawn."""
        curve = self.find(f"(//figure)[{figure}]//*[starts-with(@data-tags, '{tag} ')]")
        outline = self.evaluate("arguments[0].firstElementChild.getAttribute('d')", curve)
        corners = re.findall(r"[ML]([\d.]+) ([\d.]+)", outline)
        return curve, [(float(x), float(y)) for x, y in corners]

    def is_shown(self, element):
        return self.evaluate("arguments[0].getBoundingClientRect().width > 0", element)


def check_pointing(browser):
    label = EXPERIMENT["grid"]["case"][1]["label"]
    size = EXPERIMENT["labels"]["K"] + " (cells)"
    # At a load of 0.3 and K = 2, the chances of 0, 1 and 2 cells are as 49 : 42 : 18.
    expected = [label, f"{size}: 2", f"Cell loss probability: {9 / 109:.5f}"]
    _, [(x, y), *_] = browser.drawn(1, "c1")
    assert browser.point_at(1, x + 3, y - 2) == expected
    assert browser.point_at(1, 2, 2) == []
    assert browser.point_at(1, x, y, "touch") == expected

    # The first column of the heatmap's top row, off its centre.
    left, top, *_ = browser.evaluate(
        "JSON.parse(document.querySelectorAll('figure')[1].dataset.readout).panels[0]"
    )
    cell = [f"{size}: 2", "label: invalid", "Mean wait (slots): no value"]
    assert browser.point_at(2, left + 4, top + 4) == cell

    # The sojourn time of Geo/Geo/1 is geometric.
    _, corners = browser.drawn(3, "c0")
    tail = ["Sojourn time, x (slots): 10", f"P(sojourn time > x): {(5 / 7) ** 10:.5f}"]
    assert browser.point_at(3, *corners[10]) == tail


def check_legend(browser):
    (wait, corners), (sojourn, _) = browser.drawn(4, "c0"), browser.drawn(4, "c1")
    entry = browser.find("(//figure)[4]//*[@data-hides='c0']")

    def reads_wait():
        return any("Mean wait" in line for line in browser.point_at(4, *corners[1]))

    assert browser.is_shown(wait) and reads_wait()
    browser.act(entry, "click", {})
    assert not browser.is_shown(wait) and not reads_wait()
    assert browser.is_shown(sojourn) and browser.is_shown(browser.drawn(1, "c0")[0])
    keys = [{"type": step, "value": "\ue007"} for step in ["keyDown", "keyUp"]]
    browser.call("/actions", {"actions": [{"type": "key", "id": "keys", "actions": keys}]})
    assert browser.is_shown(wait) and reads_wait()


def check_narrow(browser):
    browser.devtools(
        "Emulation.setDeviceMetricsOverride",
        width=375,
        height=700,
        deviceScaleFactor=1,
        mobile=False,
    )
    assert browser.point_at(3, *browser.drawn(3, "c0")[1][10])[0].endswith(": 10")
    assert browser.evaluate("document.documentElement.scrollWidth") <= 375
    tip = browser.evaluate("document.querySelector('.tip').getBoundingClientRect().toJSON()")
    assert 0 <= tip["left"] and tip["right"] <= 375, tip


def check_without_scripts(browser):
    browser.devtools("Emulation.setScriptExecutionDisabled", value=True)
    browser.call("/refresh", {})
    assert browser.evaluate("document.querySelector('.tip')") is None
    text = browser.evaluate("document.body.innerText")
    for words in ["Cell loss probability in queue q ranges", "Source <b>a</b>", "mean_wait"]:
        assert words in text, words
    assert browser.is_shown(browser.drawn(3, "c0")[0])
    assert browser.is_shown(browser.find("//div[@class='diagrams']//*[name()='svg']"))


def check_text(browser):
    for shown in ["document.title", "document.querySelector('h1').textContent"]:
        assert browser.evaluate(shown) == EXPERIMENT["title"]
    assert browser.evaluate("document.querySelectorAll('figure svg').length") == 4
    assert browser.evaluate("document.querySelectorAll('script, img, b').length") == 1
    assert browser.evaluate("performance.getEntriesByType('resource')") == []


def check_sorting(browser):
    for descending in [False, True]:
        cells = browser.sort_by("loss")
        losses = [float(cell) for cell in cells[:8]]
        assert losses == sorted(losses, reverse=descending), cells
        assert len(set(losses)) == 7 and cells[8:] == [""] * 4, cells
    assert browser.sort_by("K") == ["2"] * 3 + ["10"] * 3 + ["100"] * 3 + ["inf"] * 3
    assert browser.sort_by("status") == ["invalid"] * 4 + ["ok"] * 8


def check(browser, report):
    browser.call("/window/rect", {"width": 1400, "height": 900})
    browser.call("/url", {"url": report.resolve().as_uri()})
    check_sorting(browser)
    check_legend(browser)
    check_pointing(browser)
    check_text(browser)
    check_narrow(browser)

    # An error of our own shows that errors do reach the log.
    browser.evaluate("console.error('probe')")
    log = browser.call("/se/log", {"type": "browser"})
    assert len(log) == 1 and "probe" in log[0]["message"], log
    check_without_scripts(browser)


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
    print("The report opens, sorts, answers the pointer and logs no error.")


if __name__ == "__main__":
    main()
