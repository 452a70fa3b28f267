"""The page as its users meet it. Every wait is for a condition."""

import json
import shlex
import signal
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

import jstl_bayes as jb
from jstl_bayes.app.pages import DOWNLOADS
from jstl_bayes.report.words.findings import answer_table
from tests.app.conftest import is_alive

TURTLES = Path(__file__).parents[2] / "data" / "simulated_turtles.xlsx"
FIELD_FILES = Path(__file__).parents[1] / "formats" / "more_field_files"
MARKUP = "<img src=x onerror=window.ran=1>"


def upload(page, app, name, content):
    page.goto(app.address + "file")
    with page.expect_navigation():
        page.locator("input[type=file]").set_input_files(
            {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        )


def click(page, words):
    with page.expect_navigation():
        page.locator("main").locator("button, a", has_text=words).first.click()


def tab_to(page, target):
    page.wait_for_load_state()
    for _ in range(80):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail("The keyboard does not reach it.")


def enter(page, words):
    tab_to(page, page.locator("main").locator("button, a", has_text=words).first)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def assert_fits(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def cells(table):
    return [row.locator("th, td").all_inner_texts() for row in table.locator("tr").all()]


def start_the_example(page, app):
    """Start a full analysis, and give its processes."""
    page.goto(app.address)
    click(page, "Try the example")
    click(page, "Next")
    page.get_by_label("Yes, it would have been tagged").check()
    click(page, "Next")
    click(page, "Start the analysis")
    expect(page.locator("#progress")).to_contain_text("Analysing")
    processes = psutil.Process(app.process.pid).children(recursive=True)
    assert processes
    return processes


def answer_by_keyboard(page):
    """The four steps for the tutorial's sheet. Each must fit the window."""
    assert_fits(page)
    tab_to(page, page.get_by_label("Choose a file"))
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    chooser.value.set_files(TURTLES)
    expect(page.locator("#summary")).to_have_text("1,535 records, 8 occasions, two tags an animal")
    expect(page.locator(".doubt", has_text="'scar'").locator("tbody th").first).to_have_text("341")
    assert_fits(page)
    enter(page, "no_tag=scar")
    tab_to(page, page.get_by_label("An occasion is").first)
    page.keyboard.type("a calendar y")
    enter(page, "Use these occasions")
    expect(page.locator(".settled")).to_be_visible()
    assert page.locator("svg .band").count() == 8

    enter(page, "Next")
    assert_fits(page)
    tab_to(page, page.get_by_label("Yes, it would have been tagged"))
    page.keyboard.press("Space")
    enter(page, "Next")
    enter(page, "Start the analysis")
    page.reload()
    expect(page.locator("h1")).to_have_text("Analysing simulated_turtles.xlsx")
    assert_fits(page)
    page.locator("#answer, .problem").wait_for()
    assert page.locator(".problem").all_inner_texts() == []
    assert_fits(page)


def downloaded(page, words):
    tab_to(page, page.get_by_role("link", name=words, exact=True))
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    return download.value.path().read_bytes()


def assert_the_report_fits(page, shown):
    with page.expect_popup() as opened:
        page.get_by_text("Open the full report").click()
    report = opened.value
    report.set_viewport_size(page.viewport_size)
    report.wait_for_load_state()
    assert cells(report.locator(".headline")) == shown
    assert report.locator("td[data-method='Posterior median']").first.is_visible()
    hidden = "tables => tables.map(table => table.scrollWidth - table.parentNode.clientWidth)"
    assert max(report.locator(".headline, .both, .tests").evaluate_all(hidden)) <= 0
    assert_fits(report)
    assert "cannot be simulated" not in report.inner_text("body")


def test_the_tutorials_sheet_from_upload_to_report_by_keyboard_on_a_phone(
    page, own_app, jstl, monkeypatch
):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(own_app.address)
    answer_by_keyboard(page)
    assert page.locator(".gallery img").first.evaluate("image => image.decode().then(() => true)")
    shown = cells(page.locator("#answer"))
    command, python = page.inner_text("#command"), page.inner_text("#python")
    assert "--recycling" in command
    saved = own_app.results / "simulated_turtles-1"
    for name, words in DOWNLOADS.items():
        assert downloaded(page, words) == (saved / name).read_bytes()
    assert_the_report_fits(page, shown)

    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Quit").click()
    expect(page.locator("h1")).to_have_text("The app has ended")
    assert own_app.process.wait() == 0
    assert not list(own_app.temporary.iterdir())
    kept = jb.load_fit(saved)
    assert answer_table(kept) == shown

    monkeypatch.chdir(TURTLES.parent)
    printed = json.loads(jstl(*shlex.split(command)[1:], "--json").out)
    assert printed["answer"] == json.loads((saved / "estimates.json").read_text())["answer"]
    exec(python, names := {})
    assert names["result"].answer == kept.answer


def test_a_daily_counter_is_put_right_by_clicking(page, app):
    upload(page, app, "counter.csv", (FIELD_FILES / "id_is_daily_counter.csv").read_bytes())
    expect(page.locator(".doubt")).to_contain_text("'ID#' starts from 1 again and again")
    click(page, "To confirm that")
    expect(page.locator(".settled")).to_be_visible()
    expect(page.locator("#summary")).to_have_text("12 records, 4 occasions, two tags an animal")

    page.get_by_label("Role of Marca Izquierda").select_option("ignore")
    page.get_by_text("Next: your fieldwork").click()
    expect(page.locator("#status")).to_contain_text("Press “Use these roles” first")
    page.reload()
    page.get_by_label("Role of Marca Izquierda").select_option("ignore")
    page.get_by_text("Use these occasions").click()
    expect(page.locator("#status")).to_contain_text("Press “Use these roles” first")
    click(page, "Use these roles")
    expect(page.locator("#summary")).to_contain_text("one tag an animal")
    click(page, "Undo")
    expect(page.locator("#summary")).to_contain_text("two tags an animal")


def test_one_of_several_species_is_chosen_by_clicking(page, app):
    page.goto(app.address + "file")
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "species.csv"));
        dispatchEvent(new DragEvent("drop", {dataTransfer}));
    }"""
    with page.expect_navigation():
        page.evaluate(drop, (FIELD_FILES / "several_species.csv").read_text())
    click(page, "To take only 'Microtus ochrogaster'")
    expect(page.locator("#summary")).to_contain_text("4 records")
    expect(page.locator(".settled")).to_be_visible()
    page.get_by_label("Microtus ochrogaster").uncheck()
    page.get_by_label("Dipodomys ordii").check()
    page.get_by_label("Peromyscus maniculatus").check()
    click(page, "Use these rows")
    page.reload()
    expect(page.locator("#summary")).to_contain_text("8 records")


def test_markup_stays_text(page, app):
    text = (FIELD_FILES / "several_species.csv").read_text()
    text = text.replace("Microtus ochrogaster", f"'>{MARKUP}").replace("sex", f'a">{MARKUP}')
    upload(page, app, f"../{MARKUP}.csv", text.encode())
    expect(page.locator("#columns")).to_contain_text(f"'>{MARKUP}")
    for words in ("To take only", "Next", "Next"):
        assert page.locator("img").count() == 0
        assert page.evaluate("window.ran") is None
        click(page, words)
    expect(page.locator("h1")).to_have_text("Analyse _img src_x onerror_window.ran_1_.csv")


def test_a_bad_file_gets_the_readers_message(page, app):
    upload(page, app, "empty.csv", b"")
    expect(page.locator(".refusal")).to_contain_text("empty.csv: the file is empty.")
    page.goto(app.address + "analysis")
    expect(page.locator(".refusal")).to_be_visible()


def test_stopping_a_run_and_then_the_app_leaves_nothing(page, own_app):
    processes = start_the_example(page, own_app)
    click(page, "Stop the analysis")
    expect(page.locator("main")).to_contain_text("The analysis was stopped.")
    assert not any(map(is_alive, processes))

    click(page, "Start the analysis")
    processes = psutil.Process(own_app.process.pid).children(recursive=True)
    assert processes
    assert list(own_app.temporary.iterdir())
    own_app.process.send_signal(signal.SIGINT)
    assert own_app.process.wait() == 0
    assert not any(map(is_alive, processes))
    assert not list(own_app.temporary.iterdir())
    assert not own_app.results.exists()


def test_a_browser_is_refused_without_the_key_or_from_elsewhere(page, app):
    upload(page, app, "mine.csv", b"history\n110\n011\n")
    opens = """address => new Promise(done => {
        const socket = new WebSocket(address);
        socket.onopen = () => done(true);
        socket.onerror = () => done(false);
    })"""
    assert page.goto(f"http://127.0.0.1:{app.port}/file").status == 403
    assert not page.evaluate(opens, f"ws://127.0.0.1:{app.port}/file")
    assert page.goto(f"http://elsewhere.test:{app.port}{app.path}file").status == 403
    assert not page.evaluate(opens, f"ws://127.0.0.1:{app.port}{app.path}file")
    page.set_content(f'<form method="post" action="{app.address}file/example"><button>Go</button>')
    with page.expect_response("**/example") as response:
        page.get_by_text("Go").click()
    assert response.value.status == 403
    page.wait_for_url("**/example")
    page.goto(app.address + "file")
    expect(page.locator("h1")).to_have_text("mine.csv")
