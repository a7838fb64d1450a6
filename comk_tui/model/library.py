"""Finding a model by name or by path, and saving one, in any format."""

from pathlib import Path

import tomli_w

from comk_tui.errors import InputError, located, require_extra, unknown
from comk_tui.files import read_text, write_new
from comk_tui.model.network import Model
from comk_tui.model.toml_reader import parse_model

_BUILTIN = Path(__file__).parent / "builtin"
_SBML, _ANTIMONY = (".xml", ".sbml"), (".ant", ".antimony")


def builtin_models() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def is_imported(path: Path) -> bool:
    return path.suffix.lower() in (*_SBML, *_ANTIMONY)


def load_model(reference: str, folder: Path = Path()) -> Model:
    """A built-in model, or the file at a path relative to `folder`."""
    reference = reference.strip()
    if (name := reference.lower()) in builtin_models():
        return parse_model(read_text(_BUILTIN / f"{name}.toml"), name, f"built-in model {name}")
    path = folder / Path(reference).expanduser()
    if not path.exists():
        nearby = [file.name for file in sorted(path.parent.glob(f"*{path.suffix or '.toml'}"))]
        if path.suffix:
            raise InputError(f"there is no file {path}: " + unknown("model", path.name, nearby))
        raise InputError(unknown("model", reference, builtin_models() + nearby))
    text = read_text(path)
    if is_imported(path):
        with located(file=str(path)):
            text = _translate(text, path.suffix.lower() in _ANTIMONY, path.stem)
    return parse_model(text, path.stem, str(path))


def _translate(text: str, antimony: bool, name: str) -> str:
    """The model file that says the same. Runs keep this, so they open without the extra."""
    require_extra("libsbml", "sbml")
    from comk_tui.model.sbml import documents, reader

    document = reader.sbml_to_document(documents.antimony_to_sbml(text) if antimony else text)
    if document.get("name", "__main") == "__main":
        document["name"] = name
    return tomli_w.dumps(document)


def save_model(model: Model, path: Path) -> list[str]:
    """Write a new file in the format of its suffix. Returns notes on what that cannot hold."""
    if path.suffix.lower() == ".toml":
        write_new(path, model.source)
        return []
    if path.suffix.lower() not in _SBML:
        raise InputError("must end in .toml, or in .xml for SBML", file=str(path))
    require_extra("libsbml", "sbml")
    from comk_tui.model.sbml import writer

    write_new(path, writer.model_to_sbml(model))
    return writer.losses(model)
