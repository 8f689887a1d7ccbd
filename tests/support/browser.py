"""Real Chromium, and a page in it as its reader works it."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

_QUIET = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync disable-dev-shm-usage window-size=1280,950"
)


@contextmanager
def chromium():
    """Skips where there is none, unless SWEEP_REQUIRE_BROWSER is set, as it is in CI."""
    names = "chromium", "chromium-browser", "google-chrome"
    program, driver = (
        next(filter(None, map(shutil.which, names)), None),
        shutil.which("chromedriver"),
    )
    if not (program and driver):
        stop = pytest.fail if os.environ.get("SWEEP_REQUIRE_BROWSER") else pytest.skip
        stop("the page's tests need chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in _QUIET.split():
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # It will not start as root otherwise.
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        yield browser


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(Path(path).resolve().as_uri())

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def element(self, name):
        return self.run("return document.getElementById(arguments[0])", name)

    def text(self, name):
        return self.element(name).get_property("textContent")

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.run(script, selector)

    def choose(self, **values):
        for name, value in values.items():
            Select(self.element(name)).select_by_value(value)

    def pick(self, dim, position):
        Select(self.element(f"at-{dim}")).select_by_index(position)

    def slide(self, dim, keys):
        self.element(f"at-{dim}").send_keys(keys)

    def drawn(self, kind="values", key="y"):
        """Of each trace of this kind, one array as plotly has taken it in. Gaps are NaN."""
        script = """return document.getElementById("plot")._fullData
            .filter(trace => trace.meta === arguments[0]).map(trace => trace[arguments[1]])"""
        return [np.array(each, float) for each in self.run(script, kind, key)]

    def hover(self, x, y, axis="yaxis"):
        """Point the mouse at a place in the plot's own units, and read what appears."""
        script = """const plot = document.getElementById("plot");
            const box = plot.getBoundingClientRect();
            const [across, up] = [plot._fullLayout.xaxis, plot._fullLayout[arguments[2]]];
            return [box.left + across._offset + across.c2p(arguments[0]),
                    box.top + up._offset + up.c2p(arguments[1])]"""
        for place in (1, 1), self.run(script, float(x), float(y), axis):
            actions = ActionChains(self.browser, duration=0)
            actions.w3c_actions.pointer_action.move_to_location(*map(round, place))
            actions.perform()
            wanted = place != (1, 1)
            WebDriverWait(self.browser, 30, 0.05).until(
                lambda browser, wanted=wanted: (
                    bool(browser.find_elements(By.CSS_SELECTOR, ".hovertext")) == wanted
                )
            )
        return self.texts(".hovertext tspan.line")

    def complaints(self):
        """Errors in its scripts, and anything that it tried to fetch."""
        return [line for line in self.browser.get_log("browser") if line["level"] == "SEVERE"]
