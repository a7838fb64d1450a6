"""Where derivations and compiled kernels are kept between runs. All works without it."""

import hashlib
import os
from pathlib import Path

import platformdirs


def digest(*parts: str | bytes) -> str:
    """A short SHA-256 of the parts, which tells ("ab", "c") from ("a", "bc")."""
    hasher = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else part
        hasher.update(len(data).to_bytes(8, "little") + data)
    return hasher.hexdigest()[:24]


def make_cache_folder(*names: str) -> Path | None:
    """Create a folder in the cache, or return None if that cannot be done."""
    root = os.environ.get("COMK_CACHE_DIR") or platformdirs.user_cache_dir("comk")
    folder = Path(root, *names).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder
