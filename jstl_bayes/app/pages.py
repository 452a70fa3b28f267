"""The four steps. A form changes the work and then leads to a page, which is safe to reload."""

import io
import json
import re
import threading
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import jinja2
from flask import Blueprint, Flask, abort, current_app, redirect, render_template, request, url_for
from flask import send_file as send
from flask.typing import ResponseReturnValue as Page
from markupsafe import Markup, escape
from werkzeug.wrappers import Response

from jstl_bayes._version import __version__
from jstl_bayes.app import choices
from jstl_bayes.app.command import CAN_BE_HELD, Fieldwork
from jstl_bayes.app.sheet import Sheet
from jstl_bayes.app.timeline import Timeline
from jstl_bayes.app.work import Work
from jstl_bayes.datasets.shipped import shipped
from jstl_bayes.errors import InputError
from jstl_bayes.formats import describe
from jstl_bayes.formats.options import ADDITIVE, ReadOptions
from jstl_bayes.formats.reading import MAX_BYTES, Reading

EXAMPLE = "simulated_turtles.xlsx"
DOWNLOADS = {
    "report.html": "The report",
    "estimates.csv": "The estimates",
    "models.csv": "The models tried",
    "specification.toml": "The specification",
    "histories.csv": "The histories as read",
}
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; form-action 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

steps = Blueprint("steps", __name__)


def application(work: Work) -> Callable[..., Any]:
    app = Flask(__name__)
    # A wide sheet has a menu for each column.
    app.config.update(WORK=work, MAX_FORM_PARTS=None, MAX_FORM_MEMORY_SIZE=None)
    app.jinja_env.undefined = jinja2.StrictUndefined
    app.jinja_env.globals.update(work=work, choices=choices, version=__version__)
    app.jinja_env.filters.update(prose=_prose, in_full=describe.as_text)
    app.register_blueprint(steps)
    turn = threading.Lock()

    def one_at_a_time(*arguments: Any) -> Any:
        with turn:
            return app(*arguments)

    return one_at_a_time


def _prose(text: str) -> Markup:
    """The library's sentences as text, with no flag split between two lines."""
    return Markup(re.sub(r"(?<!\S)--[a-z-]+", r'<span class="flag">\g<0></span>', escape(text)))


def _work() -> Work:
    return current_app.config["WORK"]


def _to(step: str, place: str | None = None) -> Response:
    return redirect(url_for(f"steps.{step}", _anchor=place), 303)


def _sheet() -> Sheet:
    return _work().sheet or abort(_to("file"))


def _show(step: str, **values: Any) -> str:
    work = _work()
    problem, work.problem = work.problem, ""
    return render_template(f"{step}.html", step=step, problem=problem, **values)


@steps.after_app_request
def _with_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response


@steps.errorhandler(InputError)
def _back_with_the_message(error: InputError) -> Page:
    _work().problem = str(error)
    step = request.path.split("/")[1]
    return _to(step if step in ("fieldwork", "analysis") else "file")


@steps.app_errorhandler(500)
def _own_fault(error: Exception) -> Page:
    """The page offers a way on, since the file that it cannot show is still open."""
    return _show("fault"), 500


@steps.get("/")
def home() -> Page:
    """The step that the user has reached."""
    run = _work().run
    return _to("file" if run is None else "answer" if run.answer else "analysis")


@steps.get("/file")
def file() -> Page:
    sheet, names = _work().sheet, sorted(item.name for item in fields(ReadOptions))
    timeline = Timeline.by_date(sheet.when) if sheet and sheet.when else None
    described = sheet.checked.as_json() if sheet and sheet.data else None
    if described and not timeline:
        timeline = Timeline.by_occasion(described["occasions"], described["captures"]["caught"])
    return _show("file", sheet=sheet, described=described, timeline=timeline, option_names=names)


@steps.post("/file")
def upload() -> Page:
    """The body is the file itself, so that its size is known before any of it is kept."""
    name = request.args.get("name", "")
    size = max(request.content_length or 0, request.args.get("size", 0, type=int))
    try:
        Reading(name, ReadOptions()).limit(size, MAX_BYTES, "bytes")
        _work().open(name, request.stream.read(size))
    except InputError as error:
        _work().problem = str(error)
    return "", 204


@steps.post("/file/example")
def example() -> Page:
    _work().open(EXAMPLE, (shipped("data") / EXAMPLE).read_bytes())
    return _to("file")


def _read_with(options: ReadOptions, place: str) -> Page:
    """Read again, and go back to that part of the page unless there is a refusal to see."""
    _work().read_with(options)
    return _to("file", place if _sheet().data else "doubts")


@steps.post("/file/cure")
def cure() -> Page:
    return _read_with(_sheet().options.amended(json.loads(request.form["options"])), "doubts")


@steps.post("/file/roles")
def roles() -> Page:
    wanted = dict(zip(request.form.getlist("column"), request.form.getlist("role"), strict=True))
    changed = [name for name in wanted if wanted[name] != choices.role_of(_sheet(), name)]
    page = _read_with(choices.with_roles(_sheet(), wanted), "columns")
    sheet = _sheet()
    for name in changed:
        if (
            sheet.data
            and name in sheet.checked.roles
            and choices.role_of(sheet, name) != wanted[name]
        ):
            raise InputError(f"The reader did not take {name!r} as {choices.WORDS[wanted[name]]}.")
    return page


@steps.post("/file/part")
def part() -> Page:
    sheet, ticks = _sheet(), request.form.getlist("where")
    return _read_with(choices.with_ticks(sheet, sheet.options, "where", ticks), "part")


@steps.post("/file/occasions")
def occasions() -> Page:
    options = choices.with_binning(_sheet().options, request.form)
    for name in request.form.keys() & {"intervals", "visits"}:
        options = choices.with_option(options, name, request.form[name].strip())
    return _read_with(options, "occasions")


@steps.post("/file/option")
def option() -> Page:
    options, name, value = _sheet().options, request.form["name"], request.form.get("value")
    if value and name in ADDITIVE:
        return _read_with(options.amended({name: value}), "options")
    return _read_with(choices.with_option(options, name, value), "options")


@steps.post("/file/undo")
def undo() -> Page:
    _work().undo()
    return _to("file")


@steps.get("/fieldwork")
def fieldwork() -> Page:
    from jstl_bayes.analysis.facts import QUESTION

    sheet = _sheet()
    if sheet.data is None:
        return _to("file", "doubts")
    answers = _work().fieldwork or Fieldwork()
    question = QUESTION if answers.needs_recycling(sheet.data) else None
    return _show("fieldwork", sheet=sheet, question=question, answers=answers, rates=CAN_BE_HELD)


@steps.post("/fieldwork")
def answer_questions() -> Page:
    work, sheet, form = _work(), _sheet(), request.form
    any_seen = form.get("any_seen")  # It is not asked where the file itself says.
    work.fieldwork = Fieldwork(
        recycling={"yes": True, "no": False}.get(form.get("recycling", "")),
        marks_visible="marks_visible" in form and any_seen != "no",
        only_young=form["young"] == "yes",
        held={name: text for name in CAN_BE_HELD if (text := form.get(name, "").strip())},
    )
    options = choices.with_marks(sheet, form["marks"])
    if any_seen:
        ticks = form.getlist("resighted") if any_seen == "yes" else None
        options = choices.with_resightings(sheet, options, ticks)
    work.read_with(options)
    old = {doubt.finding for doubt in sheet.checked.doubts}
    if any(doubt.finding not in old for doubt in _sheet().checked.doubts):
        work.problem = "Your answers changed how the file is read. See what the reader now asks."
        return _to("file")
    if work.command is None:
        raise InputError("The first question now needs an answer.")
    return _to("analysis")


@steps.get("/analysis")
def analysis() -> Page:
    work = _work()
    return _show("analysis") if work.command or work.is_running else _to("fieldwork")


@steps.post("/analysis")
def start() -> Page:
    if not _work().is_running:
        _work().method = "mle" if request.form["method"] == "mle" else "both"
        _work().start()
    return _to("analysis")


@steps.get("/analysis/progress")
def progress() -> Page:
    """Part of the page, or no content once the run has ended."""
    return render_template("progress.html") if _work().is_running else ("", 204)


@steps.post("/analysis/stop")
def stop() -> Page:
    if run := _work().run:
        run.stop()
    return _to("home")


@steps.get("/answer")
def answer() -> Page:
    run = _work().run
    return _show("answer", run=run, downloads=DOWNLOADS) if run and run.answer else _to("analysis")


@steps.get("/answer/<name>")
def download(name: str) -> Page:
    run = _work().run
    if not (run and run.answer and name in DOWNLOADS):
        abort(404)
    return send(run.saved / name, as_attachment="view" not in request.args)


@steps.get("/source")
def source() -> Page:
    """The file that was analysed, under the name that the command gives it."""
    upload = (_work().run or abort(404)).command.upload
    return send(io.BytesIO(upload.content), as_attachment=True, download_name=upload.name)


@steps.post("/quit")
def end() -> Page:
    work = _work()
    work.close()
    response = current_app.make_response(_show("ended"))
    response.call_on_close(lambda: setattr(work, "ended", True))
    return response
