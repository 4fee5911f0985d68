import json
import os
import shutil

import numpy as np
import pytest

from tests.report import risk_world
from tests.report.reading import numbers

FLAGS = [
    "--headless=new",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver", reason="needs selenium to drive a browser")
    binary = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs Chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    # Chromium refuses to start its sandbox as root.
    for flag in FLAGS + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def open_alone(browser, report, tmp_path, width):
    """Load a copy of the page, which must make no request, log no error and fit the screen."""
    page = shutil.copyfile(report, tmp_path / "alone.html").as_uri()
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get("about:blank")
    browser.get_log("performance")  # reading the log empties it
    browser.get(page)

    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = [one["params"]["request"]["url"] for one in events if one["method"] == "Network.requestWillBeSent"]
    assert [url for url in urls if not url.startswith("data:")] == [page]
    decoded = browser.execute_script("return [...document.images].map(image => image.naturalWidth > 0)")
    assert len(decoded) > 10 and all(decoded)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_loads_alone_without_errors_or_requests(
    browser, station_report, awkward_text, tmp_path, width
):
    open_alone(browser, station_report[2], tmp_path, width)
    assert awkward_text in browser.title


@pytest.mark.parametrize("width", [1280, 360])
def test_a_click_on_the_risk_reports_map_shows_the_true_reach(browser, risk_report, tmp_path, width):
    open_alone(browser, risk_report, tmp_path, width)
    assert risk_world.AWKWARD in browser.title
    past = risk_world.extreme(risk_world.days(200_000, seed=1))
    seen = risk_world.record().values
    seen = seen > np.quantile(seen, 0.95, axis=0)
    marks = browser.find_elements("css selector", "#reach-map .site")
    east, north = np.array([[one.rect["x"], -one.rect["y"]] for one in marks]).T
    drawn = np.hypot(east - east[0], north - north[0])
    assert drawn / drawn.max() == pytest.approx(
        risk_world.DISTANCE[0] / risk_world.DISTANCE[0].max(), abs=0.02
    )
    assert east[2] > east[0] and north[3] > north[0]

    for site in 2, 3:
        marks[site].click()
        answer = browser.find_element("id", "reach-answer").text
        assert answer.startswith(f"When {risk_world.NAMES[site]} (")
        shown = np.array([numbers(one.get_attribute("textContent"))[0] for one in marks])
        true, others = 100 * past[past[:, site]].mean(axis=0), np.arange(6) != site
        assert shown == pytest.approx(true, abs=6)
        mean, counted, km = numbers(answer.partition("is extreme")[2])
        assert mean == pytest.approx(true[others].mean(), abs=4)
        assert counted == pytest.approx(100 * seen[seen[:, site]][:, others].mean(), abs=1)
        assert km == pytest.approx(risk_world.DISTANCE[site, shown > 50].max(), rel=0.05)
        assert marks[site].get_attribute("fill") != marks[5 - site].get_attribute("fill")

    browser.find_elements("css selector", "#reach-site option")[1].click()
    assert browser.find_element("id", "reach-answer").text.startswith("When 007 (")
    assert browser.get_log("browser") == []
