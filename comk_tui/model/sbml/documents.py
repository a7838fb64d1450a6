"""Opening SBML and Antimony safely: no file makes these libraries open another, or the network."""

import contextlib
import re
import threading
from typing import Any
from xml.parsers import expat

from comk_tui import limits
from comk_tui.errors import InputError, require_extra

_DEEPEST = 400  # of XML elements; libSBML recurses, and would crash on far deeper ones
_SPECIES_DEPTH = 4  # within sbml, model and listOfSpecies
_IMPORT = re.compile(r'\bimport\b(?:[\s.]|/\*.*?\*/|(?:#|//)[^\n]*)*+"', re.DOTALL | re.IGNORECASE)
_antimony_lock = threading.Lock()  # it keeps its models in global state


def read_sbml(text: str) -> Any:
    """A valid libSBML document with a model, in core SBML."""
    libsbml = require_extra("libsbml", "sbml")
    # The text is decoded by now, whatever its declaration says.
    text = re.sub(
        r"\A\s*<\?xml[^>\n]*\?>|\A", '<?xml version="1.0" encoding="UTF-8"?>', text, count=1
    )
    _screen(text)
    document = libsbml.readSBMLFromString(text)
    _refuse_packages(document)
    _raise_first_error(libsbml, document)
    if document.getModel() is None:
        raise InputError("has no model in it")
    if document.getLevel() < 2:
        raise InputError("is SBML level 1, which is not supported; convert it to level 2 or 3")
    for category in (
        "UNITS_CONSISTENCY",
        "SBO_CONSISTENCY",
        "MODELING_PRACTICE",
        "OVERDETERMINED_MODEL",
    ):
        document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{category}"), False)
    document.checkConsistency()
    _raise_first_error(libsbml, document)
    return document


def _screen(text: str) -> None:
    """Refuse what would crash libSBML, keep it for long, or have it open another file."""
    parser, depth, species = expat.ParserCreate(), 0, 0

    def refuse(reason: str) -> None:
        raise InputError(f"line {parser.CurrentLineNumber}: {reason}")

    def enter(name: str, attributes: object) -> None:
        nonlocal depth, species
        depth += 1
        if depth == _SPECIES_DEPTH and name == "species":
            species += 1
            if species > limits.SPECIES:
                refuse(f"there are more species than the limit of {limits.SPECIES:,}")
        if depth > _DEEPEST:
            refuse(f"elements are nested deeper than the limit of {_DEEPEST}")

    def leave(name: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartDoctypeDeclHandler = lambda *_: refuse(
        "SBML has no DOCTYPE, which could name other files; remove it"
    )
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.ordered_attributes = True  # a list is quicker to make than a dict
    with contextlib.suppress(expat.ExpatError):  # libSBML stops at the same place, and says why
        parser.Parse(text, True)


def _refuse_packages(document: Any) -> None:
    """Before any validation, in which the comp package would load the files that it names."""
    if document.getLevel() < 3:
        return
    namespaces = document.getNamespaces()
    for uri in (namespaces.getURI(index) for index in range(namespaces.getLength())):
        found = re.search(r"/sbml/level3/version\d+/(\w+)/version", uri)
        if found and found[1] not in ("layout", "render", "groups"):  # which change no equation
            raise InputError(f"uses the SBML package {found[1]!r}, which is not supported")


def _raise_first_error(libsbml: Any, document: Any) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            # The last line of a message is about this file. Those before it quote the standard.
            detail = " ".join(error.getMessage().strip().splitlines()[-1].split())
            raise InputError(f"line {error.getLine()}: {error.getShortMessage()}: {detail}")


def antimony_to_sbml(text: str) -> str:
    """The SBML text of an Antimony model."""
    antimony = require_extra("antimony", "sbml")
    if found := _IMPORT.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"line {line}: import is not supported; paste the other file in")
    with _antimony_lock:
        antimony.clearPreviousLoads()
        if antimony.loadAntimonyString(text + "\n") < 0:
            raise InputError(" ".join(antimony.getLastError().split()))
        return str(antimony.getSBMLString(antimony.getMainModuleName()))
