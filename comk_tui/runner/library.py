"""Finding an experiment by path, or a shipped one by name."""

from pathlib import Path

from comk_tui.errors import InputError, unknown


def shipped_experiments() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel carries them inside the package, and a checkout has them beside it.
    folder = (
        package / "shipped" if (package / "shipped").is_dir() else package.parent / "experiments"
    )
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_experiment(reference: str) -> Path:
    path = Path(reference).expanduser()
    try:
        if path.is_dir() and (path / "experiment.toml").is_file():
            return path / "experiment.toml"
        if path.exists() and not path.is_dir():
            return path
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=reference) from None
    shipped = shipped_experiments()
    if path.parent in (Path(), Path("experiments")) and path.name.removesuffix(".toml") in shipped:
        return shipped[path.name.removesuffix(".toml")]
    nearby = [str(file) for file in sorted(path.parent.glob("*.toml"))]
    raise InputError("no such file, and " + unknown("experiment", reference, [*nearby, *shipped]))
