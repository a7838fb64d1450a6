"""An experiment that is being edited, as lines of text by dotted key."""

import os
import re
from pathlib import Path

import tomli_w

from comk_tui.errors import InputError, located
from comk_tui.files import parse_toml, read_text, write_whole
from comk_tui.model.library import builtin_models
from comk_tui.runner.job import Job, validate_job
from comk_tui.runner.overrides import format_setting, parse_value, settings_by_key, with_overrides
from comk_tui.schema import Document, fold_keywords


class Draft:
    """`given` has what the file says. `defaults` has what the other keys come to."""

    def __init__(self, file: Path) -> None:
        self.file = file
        with located(file=str(file)):
            document = fold_keywords(parse_toml(read_text(file)))
        self.given = {
            key: format_setting(value) for key, value in settings_by_key(document).items()
        }
        self.saved = dict(self.given)
        self.defaults: dict[str, str] = {}
        self.error: InputError | None = None
        self.check()

    @property
    def name(self) -> str:
        if self.file.name != "experiment.toml":
            return self.file.stem
        return re.sub(r"-\d{8}-\d{6}(-\d+)?$", "", self.file.resolve().parent.name)  # a run's

    @property
    def keys(self) -> list[str]:
        """Each table's keys together, with the given ones first."""
        keys = list(self.given | self.defaults)
        tables = list(
            dict.fromkeys(["", *(key.rpartition(".")[0].partition(".")[0] for key in keys)])
        )
        return sorted(keys, key=lambda key: tables.index(key.rpartition(".")[0].partition(".")[0]))

    def set(self, key: str, text: str) -> None:
        """An empty text goes back to the default."""
        if key.startswith("bins.") and not any(other.startswith("bins") for other in self.given):
            # A [bins] table replaces the model's, so it must have all the axes.
            self.given |= {k: v for k, v in self.defaults.items() if k.startswith("bins.")}
        self.given[key] = text
        if not text.strip():
            del self.given[key]
        self.check()

    def _document(self) -> Document:
        return with_overrides({}, {key: parse_value(text) for key, text in self.given.items()})

    def check(self) -> None:
        try:
            job = validate_job(self._document(), self.file, {})
        except InputError as error:
            self.error = error
        else:
            self.error, self.defaults = None, _defaults(job)

    def blames(self, key: str) -> bool:
        if self.error is None:
            return False
        blamed = "model" if self.error.file else re.sub(r"\[\d+\]", "", self.error.key or "")
        return f"{blamed}.".startswith(f"{key}.") or key.startswith(f"{blamed}.")

    def document_for(self, folder: Path | None) -> Document:
        """For a file in `folder`, or anywhere, with the model's path changed to suit."""
        document = self._document()
        model = document["model"]
        if model.strip().lower() not in builtin_models():
            path = (self.file.parent / Path(model).expanduser()).absolute()
            document["model"] = os.path.relpath(path, folder) if folder else str(path)
        return document

    def save(self, file: Path) -> None:
        document = self.document_for(file.parent)
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, tomli_w.dumps(document))
        self.file, self.given["model"] = file, format_setting(document["model"])
        self.saved = dict(self.given)


def _defaults(job: Job) -> dict[str, str]:
    model = job.experiment.model
    document = job.experiment.settings.model_dump()
    document |= {
        "parameters": model.parameters,
        "initial": model.species,
        "seed": "drawn at random",
    }
    flat = settings_by_key(document)
    return {key: "" if value is None else format_setting(value) for key, value in flat.items()}
