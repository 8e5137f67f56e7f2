"""Before there is a run: read a sheet, choose the limits, and plan."""

import io
from dataclasses import dataclass, field
from datetime import date
from threading import Thread

from flask import Blueprint, current_app, render_template, request, url_for
from werkzeug.exceptions import NotFound
from werkzeug.wrappers import Response

import pooltree

from ..files.history import fill_priors
from ..files.sheets import ID_HEADINGS
from ..files.sources import read_table
from ..model.errors import InputError
from ..tables.writing import as_text
from . import example
from .forms import (
    Fields,
    Message,
    Outcome,
    Shelf,
    Upload,
    action,
    attempt,
    folder,
    number,
    picture,
    text,
    upload,
    whole,
)

pages = Blueprint("drafts", __name__)
_USUAL = {"max_rounds": "3", "max_pool": "16", "confirm_positives": "on"}


class _StoppedError(Exception):
    pass


@dataclass
class Planning:
    share: float = 0.0
    is_running: bool = True
    plan: pooltree.Plan | None = None
    picture: io.BytesIO = field(default_factory=io.BytesIO)
    said: list[Message] = field(default_factory=list)

    def tick(self, share: float) -> None:
        if not self.is_running:
            raise _StoppedError
        self.share = share


@dataclass
class Draft:
    sheet: Upload
    history: Upload | None = None
    reading: Fields = field(default_factory=Fields)
    choices: Fields = field(default_factory=lambda: Fields(_USUAL))
    planning: Planning | None = None

    def samples(self) -> tuple[pooltree.Sample, ...]:
        fields, sheet = self.reading, self.sheet
        tab, encoding = text(fields, "sheet"), text(fields, "encoding")
        if self.history and (by := text(fields, "by")):
            rows = fill_priors(
                self.history.open(), sheet.open(), [by], sheets=(None, tab), encoding=encoding
            )
            sheet, tab, encoding = Upload(sheet.name, as_text(rows).encode()), None, None
        elif self.history:
            raise InputError("choose the column that the history shares with this sheet.")
        return pooltree.read_samples(
            sheet.open(),
            id_column=text(fields, "id_column"),
            prior_column=text(fields, "prior_column"),
            default_prior=text(fields, "default_prior"),
            skip_unread="skip_unread" in fields,
            sheet=tab,
            encoding=encoding,
        )

    def headings(self) -> list[str]:
        tab, encoding = text(self.reading, "sheet"), text(self.reading, "encoding")
        rows = read_table(self.sheet.open(), ID_HEADINGS, tab, encoding).rows[:20]
        widest = max((row.cells for row in rows), key=len, default=[])
        return [cell for cell in widest[:100] if cell]

    def forget_plan(self) -> None:
        if self.planning:
            self.planning.is_running, self.planning = False, None


_drafts: Shelf[Draft] = Shelf(20)


@pages.get("/")
def start() -> str:
    return render_template("start.html", runs=folder().runs(), folder=folder().path.name)


@pages.post("/drafts")
@action
def begin() -> Outcome:
    draft = Draft(example.sheet() if "example" in request.form else upload("sheet"))
    return Outcome(url_for(".sheet", key=_drafts.put(draft)))


@pages.get("/drafts/<key>")
def sheet(key: str) -> str:
    draft = _drafts[key]
    samples, said = attempt(draft.samples)
    headings = attempt(draft.headings)[0] or []
    return render_template(
        "sheet.html", key=key, draft=draft, samples=samples, headings=headings, said=said
    )


@pages.post("/drafts/<key>")
@action
def read_again(key: str) -> Outcome:
    draft = _drafts[key]
    draft.reading = request.form.copy()
    if request.files.get("history"):
        draft.history = upload("history")
    elif "no_history" in request.form:
        draft.history = None
    draft.forget_plan()
    return Outcome(url_for(".sheet", key=key))


@pages.get("/drafts/<key>/choose")
def choose(key: str) -> str:
    draft, taken = _drafts[key], {path.stem for path in folder().path.glob("*.json")}
    names = (f"{date.today()}" + f" run {k}" * (k > 1) for k in range(1, len(taken) + 2))
    name = next(name for name in names if name not in taken)
    said = draft.planning.said if draft.planning else []
    return render_template(
        "choose.html", key=key, draft=draft, assays=folder().assays(), name=name, said=said
    )


@pages.post("/drafts/<key>/choose")
@action
def work_out(key: str) -> Outcome:
    draft, fields = _drafts[key], request.form.copy()
    draft.forget_plan()
    draft.choices = fields
    samples, planning, context = draft.samples(), Planning(), current_app.app_context()
    rounds, largest = whole(fields, "max_rounds"), whole(fields, "max_pool")
    assay = folder().existing(name) if (name := text(fields, "assay")) else None
    floor = number(fields, "min_sensitivity")
    if floor is not None and not 10 <= floor <= 100:
        raise InputError("the floor is a percentage from 10 to 100, such as 90.")
    if floor is not None and not assay:
        raise InputError("a floor needs an assay. Describe yours below, and then choose it.")

    def plan() -> pooltree.Plan:
        return pooltree.plan(
            samples,
            max_rounds=rounds or 3,
            max_pool=largest or 1,
            confirm_positives="confirm_positives" in fields,
            assay=assay,
            min_sensitivity=None if floor is None else f"{floor}%",
            plot=planning.picture,
            progress=planning.tick,
        )

    def work() -> None:
        with context:
            try:
                found, said = attempt(plan)
                if planning.is_running:
                    planning.plan, planning.said = found, said
            except _StoppedError:
                pass
            finally:
                planning.is_running = False

    if largest is None or largest < 1:
        raise InputError("`max_pool` must be 1 or more.")
    draft.planning = planning
    Thread(target=work, daemon=True).start()
    return Outcome(url_for(".choose", key=key))


@pages.get("/drafts/<key>/progress")
def progress(key: str) -> dict[str, float]:
    planning = _drafts[key].planning or Planning(is_running=False)
    return {"share": planning.share, "running": planning.is_running}


@pages.post("/drafts/<key>/stop")
@action
def stop(key: str) -> Outcome:
    _drafts[key].forget_plan()
    return Outcome(url_for(".choose", key=key), "Planning was stopped.")


@pages.get("/drafts/<key>/picture.svg")
def chart(key: str) -> Response:
    if not (planning := _drafts[key].planning):
        raise NotFound
    return picture(planning.picture.getvalue())


@pages.post("/drafts/<key>/assay")
@action
def describe_assay(key: str) -> Outcome:
    path, fields = folder().new(name := text(request.form, "name") or ""), request.form
    cutoff, target = number(fields, "ct_cutoff") or 0, text(fields, "target")
    assay = pooltree.assay(upload("cts").open(), ct_cutoff=cutoff, target=target)
    pooltree.save_assay(assay, path)
    _drafts[key].choices["assay"] = name
    seen = f"a pool of 8 finds {assay.sensitivity(8).sensitivity:.0%} of lone positives"
    return Outcome(url_for(".choose", key=key), f"The assay has {len(assay.cts)} Cts; {seen}.")


@pages.post("/drafts/<key>/save")
@action
def save(key: str) -> Outcome:
    planning = _drafts[key].planning
    if not (planning and planning.plan) or request.form.get("plan") != str(id(planning)):
        raise InputError("the plan has changed since this page was shown. Check it, and try again.")
    run = pooltree.Run(planning.plan, plate=whole(request.form, "plate") or 96)
    fill = request.form.get("fill")
    run.use_plate(
        reserve=request.form.get("reserve"), fill="columns" if fill == "columns" else "rows"
    )
    pooltree.save_plan(run, folder().new(name := text(request.form, "name") or ""))
    return Outcome(url_for("runs.pool", name=name))
