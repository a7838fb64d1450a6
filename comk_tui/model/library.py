"""Finding a model by name or by path."""

from pathlib import Path

from comk_tui.errors import InputError, unknown
from comk_tui.files import read_text
from comk_tui.model.network import Model
from comk_tui.model.toml_reader import parse_model

_BUILTIN = Path(__file__).parent / "builtin"


def builtin_models() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def load_model(reference: str, folder: Path = Path()) -> Model:
    """A built-in model, or the file at a path relative to `folder`."""
    reference = reference.strip()
    if (name := reference.lower()) in builtin_models():
        return parse_model(read_text(_BUILTIN / f"{name}.toml"), name, f"built-in model {name}")
    path = folder / Path(reference).expanduser()
    if not path.exists():
        nearby = [file.name for file in sorted(path.parent.glob("*.toml"))]
        if path.suffix:
            raise InputError(f"there is no file {path}: " + unknown("model", path.name, nearby))
        raise InputError(unknown("model", reference, builtin_models() + nearby))
    if path.suffix.lower() in (".xml", ".sbml", ".ant"):
        raise InputError(f"{path.name} is not TOML, the only model format that comk reads")
    return parse_model(read_text(path), path.stem, str(path))
