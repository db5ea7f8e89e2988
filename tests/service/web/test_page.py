"""The page in Chromium, against a real server."""

import csv
import json
import shlex
import shutil
import subprocess

import numpy as np
import pytest

from tests.commands import EXAMPLES, MODULE, SCADA
from tests.servers import Server, wait_until
from tests.views import MARKUP, watched_page

KEY = "page-test-key"
AUTHORISED = {"Authorization": f"Bearer {KEY}"}


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), api_keys=KEY) as running:
        yield running


@pytest.fixture
def page(browser, server, request):
    """Signed in. A parameter gives further arguments of `watched_page`."""
    settings = getattr(request, "param", {})
    with watched_page(
        browser, server.url, script=f"sessionStorage['swarmfit-api-key'] = '{KEY}'", **settings
    ) as opened:
        yield opened


def load(page, file):
    page.set_input_files("#file", file)
    page.wait_for_selector("#run")


def named(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def unfold(page):
    for summary in page.locator("#settings details:not([open]) > summary").element_handles():
        summary.click()


def charts(page):
    """The titles of the charts, once all are drawn."""
    page.wait_for_selector("#downloads:visible, .error:visible")
    assert page.locator(".error:visible").all_inner_texts() == []
    page.wait_for_selector("[data-drawn]")
    assert page.locator(".plot .cartesianlayer").count() == page.locator(".chart").count()
    return page.locator(".chart figcaption").all_inner_texts()


def download(page, label):
    with page.expect_download() as started:
        page.get_by_role("button", name=label, exact=True).click()
    return started.value.path().read_text()


def test_a_fit_goes_from_upload_to_charts_downloads_and_curl(page):
    load(page, MODULE)
    assert page.get_by_label("Model", exact=True).input_value() == "single_diode"
    assert page.get_by_label("Voltage", exact=True).input_value() == "voltage"
    unfold(page)
    page.get_by_label("Objective").select_option(label="residual")
    page.click("#run")
    assert charts(page) == ["I-V curve", "P-V curve", "Residuals: measured less fitted"]
    assert "0.002425" in page.inner_text(".headline")  # the proven minimum
    fit = json.loads(download(page, "JSON"))
    assert download(page, "CSV").startswith("kind,name,value")
    assert "Maximum power" in download(page, "Report")

    command = page.inner_text("#curl").replace("\\\n", "").replace("$SWARMFIT_API_KEY", KEY)
    if shutil.which("curl"):
        reply = subprocess.run([*shlex.split(command), "--noproxy", "*"], cwd=EXAMPLES, capture_output=True, check=True)
        assert json.loads(reply.stdout)["coefficients"] == fit["coefficients"]


def test_a_comparison_shows_its_search_and_its_significance(page):
    load(page, MODULE)
    page.get_by_label("Compare").check()
    unfold(page)
    page.get_by_label("Equal evaluations").fill("600")
    page.get_by_label("Restarts").fill("8")
    page.click("#run")
    assert charts(page)[:3] == ["Convergence", "Spread of the restarts", "Pairwise tests on single_diode"]
    convergence = page.locator(".plot").first
    assert set(convergence.locator(".legendtext").all_text_contents()) == {"shade", "mpa", "pso"}
    assert convergence.evaluate("plot => plot.layout.yaxis.type") == "log"
    assert page.locator(".plot").nth(1).locator(".point").count() == 3 * 8


@pytest.mark.parametrize("page", [{"width": 360}], indirect=True)
def test_cleaning_an_example_works_by_keyboard_at_phone_width(page):
    def tab_to(selector):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"{selector} cannot be reached")

    tab_to("#example")
    page.keyboard.press("ArrowDown")
    page.wait_for_selector("#run")
    tab_to("[name=task]")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    tab_to("#run")
    page.keyboard.press("Enter")
    assert charts(page) == ["Rows by flag"]
    assert page.inner_text(":focus") == "Cleaned power curve: auto"
    assert any(name.startswith("Curtailed") for name in page.locator(".legendtext").all_text_contents())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_batch_sorts_and_keeps_markup_as_text(page):
    rng = np.random.default_rng(0)
    scales = {MARKUP: 9, "=cmd()": 12, "plain": 4}
    rows = [f"{key},{speed:.2f}" for key, scale in scales.items() for speed in scale * rng.weibull(2, 200)]
    load(page, named(f"{MARKUP}.csv".replace("/", ""), "\n".join([f"{MARKUP}site,wind_speed", *rows])))
    page.get_by_label("Batch").check()
    unfold(page)
    page.get_by_label("Algorithm").select_option("mle")
    page.click("#run")
    assert charts(page)[:2] == ["shape", "scale"]
    page.get_by_role("button", name="scale (m/s)").click()
    assert page.locator("table").last.locator("td:first-child").all_inner_texts() == ["plain", MARKUP, "=cmd()"]
    assert page.locator("main :is(img, b)").count() == 0
    assert "<img src=x" in page.inner_text(".subtitle")
    assert [row[0] for row in csv.reader(download(page, "CSV").splitlines())][1:] == [MARKUP, "'=cmd()", "plain"]


def test_a_refusal_of_the_data_stands_beside_its_field_and_can_be_mended(page):
    load(page, named("mast.csv", "wind_speed\n4.7\n12.7\n16.5\n9.9\n22.3\n13.5\n"))
    unfold(page)
    page.get_by_label("Algorithm").select_option("mle")
    page.get_by_label("Unit of wind speed").fill("mhp")
    page.click("#run")
    assert "'mhp'" in page.inner_text("[data-field='units.wind_speed'] + [role=alert]")
    assert page.get_attribute(":focus", "aria-invalid") == "true"
    page.keyboard.press("ControlOrMeta+A")
    page.keyboard.type("mph\n")
    assert charts(page) == ["Histogram and fitted density", "Quantile plot", "Energy by method"]


@pytest.mark.parametrize("page", [{"refusals": [422]}], indirect=True)
def test_a_refused_file_or_option_is_worded_as_on_the_command_line(page, swarmfit):
    page.set_input_files("#file", named("empty.csv", "\n"))
    assert "empty" in page.inner_text("[data-field=data] [role=alert]")
    load(page, MODULE)
    unfold(page)
    page.get_by_label("Cells in series").fill("many")
    page.get_by_text("Model options").click()
    page.click("#run")
    detail = page.wait_for_selector("[data-field='model.cells_in_series'] [role=alert]").inner_text()
    assert f"Error: {detail}\n" in swarmfit("fit", MODULE, "-m", "single_diode", "--cells-in-series", "many").err


def test_a_long_job_shows_progress_outlives_a_reload_and_can_be_cancelled(page, server):
    load(page, MODULE)
    unfold(page)
    page.get_by_label("Algorithm").select_option("pso")
    page.get_by_label("Iterations").fill("1000000")
    page.get_by_label("Restarts").fill("8")
    page.click("#run")
    page.wait_for_url("**/#job=*")
    job = page.url.rpartition("=")[2]
    page.reload()
    page.wait_for_selector("#stage:text-matches('Compiling|Searching')")
    page.click("#cancel")
    wait_until(lambda: server.http.get(f"/v1/jobs/{job}", headers=AUTHORISED).json()["status"] == "cancelled", "it")
    assert page.inner_text("#message") == "Cancelled."
    assert page.is_hidden("#progress")


def test_a_key_is_asked_for_until_it_is_right(browser, server):
    with watched_page(browser, server.url, refusals=[401]) as page:
        page.get_by_label("API key", exact=True).fill("wrong")
        page.keyboard.press("Enter")
        page.wait_for_selector("#key-error")
        page.get_by_label("API key", exact=True).fill(KEY)
        page.keyboard.press("Enter")
        page.wait_for_selector("#progress", state="hidden")
        page.select_option("#example", label="I-V curve of a PV module")
        page.wait_for_selector("#run")
        assert '"cells_in_series":36' in page.text_content("#curl")


def test_only_the_pages_own_files_are_served(server):
    example = server.http.get("/page/synthetic_scada.csv")
    assert example.content == SCADA.read_bytes()
    assert server.http.get(example.url, headers={"If-None-Match": example.headers["etag"]}).status_code == 304
    assert server.http.get("/page/__init__.py").status_code == 404
    assert "default-src 'self'" in server.http.get("/").headers["content-security-policy"]
