from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

from benchmarks.slurm import wait_for
from tests.fleet.feeders import HOSTILE


def column(browser, number):
    cells = f"table.sortable tbody td:nth-child({number})"
    return [cell.text for cell in browser.find_elements(By.CSS_SELECTOR, cells)]


def test_the_table_has_the_worst_first_and_sorts_by_any_column(run, browser):
    browser.get((run / "report.html").as_uri())
    headings = browser.find_elements(By.CSS_SELECTOR, "table.sortable th button")
    skill = next(n for n, each in enumerate(headings) if each.text.startswith("skill"))
    assert column(browser, 1)[:2] == ["dead", "newborn"] and HOSTILE in column(browser, 1)
    for descending in False, True:
        headings[skill].click()
        values = [float(text) for text in column(browser, skill + 1) if text]
        assert len(values) >= 4 and values == sorted(values, reverse=descending)
    assert not browser.find_elements(By.TAG_NAME, "img")


def test_a_series_opens_with_a_chart_that_shows_values_and_zooms(run, browser):
    browser.get((run / "report.html").as_uri())
    browser.find_element(By.LINK_TEXT, HOSTILE).click()
    wait_for(lambda: browser.find_elements(By.CSS_SELECTOR, "#series .nsewdrag"))
    assert browser.find_element(By.CSS_SELECTOR, "#series h2").text == HOSTILE
    area = browser.find_element(By.CSS_SELECTOR, "#series .nsewdrag")
    span = "return document.querySelector('#series .chart').layout.xaxis.range"
    before = browser.execute_script(span)
    ActionChains(browser).move_to_element(area).move_by_offset(3, 0).perform()
    wait_for(
        lambda: "forecast" in browser.find_element(By.CSS_SELECTOR, "#series .hoverlayer").text
    )
    ActionChains(browser).click_and_hold().move_by_offset(150, 0).release().perform()
    wait_for(lambda: browser.execute_script(span)[0] > before[0])
    loaded = browser.execute_script("return [...document.scripts].map(script => script.src)")
    assert all(source.startswith("file:") for source in loaded if source)
    assert not browser.get_log("browser")
