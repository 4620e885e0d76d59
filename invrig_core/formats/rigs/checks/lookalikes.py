"""Controllers whose names look like those of combinations or in-betweens."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from ....errors import InvRigError
from ....messages import Message, listed
from ....model.names import words_of
from ....model.rig import Rig
from ..naming import interpret
from .sculpts import cosine, fault, flags

_SEPARATORS = ("_", "+", "-", "_x_", "_and_", "&", " ", ".")
_FILLERS = {"x", "and", "plus", "with", "corr", "corrective", "cor", "combo", "comb", "fix", "cmb"}
_PERCENT = r"0?(?:[1-9][05]|33|66|67)|1[0-9][05]|[1-9][05]0|5[0-9]{3}|0[._p][0-9]{1,3}|half|mid"
_PARTIAL = re.compile(
    rf"(.*?\D|.+?(?=[-_. ]))[-_. ]*(ib|inbetween|n)?_?(?:{_PERCENT})(?:%|pct|pc|p)?(_[LR]|_?left|_?right)?",
    re.IGNORECASE,
)
_ALIKE = 0.8  # a cosine
_MOST_WORDS = 24


def unread_combinations(rig: Rig) -> Iterator[Message]:
    """jawOpen_smile_L beside jawOpen and smile_L."""
    words = {name: tuple(words_of(re.sub("[+&](?=.)", "_", name))) for name in rig.controllers}
    known = {
        each: name for name, each in words.items() if each not in (("l",), ("r",), ("left",), ("right",))
    }
    checked = (name for name in rig.controllers if name not in rig.as_is)
    found = {name: parts for name in checked if len(parts := _parts(words[name], known)) > 1}
    if not found:
        return
    name, parts = next(iter(found.items()))
    separator = next((each for each in _SEPARATORS if _combines(name, parts, each)), None)
    renamed = {each: "__".join(its) for each, its in found.items()}
    remedy = {"separator": separator} if separator else {"rename": renamed}
    use = flags("--separator", [separator]) if separator else _rename_flags(renamed)
    like = f"named like a combination, as of {' and '.join(parts)}"
    advice = f"if it is one, use {use}, and if not, {flags('--as-controller', list(found))}"
    cause = f"{listed(list(found))}: read as a controller, but {like}"
    yield fault("unread_combination", cause, advice, remedy, list(found))


def _rename_flags(renamed: Mapping[str, str]) -> str:
    return flags("--rename", [f"{old}={new}" for old, new in renamed.items()])


def _parts(words: tuple[str, ...], known: Mapping[tuple[str, ...], str]) -> list[str]:
    """The other controllers that make up the whole name, or none."""
    read: dict[int, list[str]] = {0: []}
    for stop in range(1, min(len(words), _MOST_WORDS) + 1):
        for start in list(read):
            if (
                stop - start < len(words)
                and (name := known.get(words[start:stop]))
                and name not in read[start]
            ):
                read.setdefault(stop, [*read[start], name])
        if stop - 1 in read and (words[stop - 1] in _FILLERS or re.fullmatch("25|50|75", words[stop - 1])):
            read.setdefault(stop, read[stop - 1])
    return read.get(len(words), [])


def _combines(name: str, parts: list[str], separator: str) -> bool:
    try:
        return name not in interpret([*parts, name], separator, "").controllers
    except InvRigError:
        return False


def unread_inbetweens(rig: Rig, alike: bool) -> Iterator[Message]:
    """smile50 beside smile, or smile_50 with no smile. `alike` picks those that look it, or the rest."""
    shapes = {shape.name: shape for shape in rig.shapes if shape.name in rig.controllers}
    opposed = {rig.controllers[index] for pair in rig.opposing for index in pair[1:]}
    series = defaultdict(list)
    for name in shapes:
        series[re.sub(r"[-_. ]*[0-9]+", "", name)].append(name)
    found = {}
    for name in shapes:
        if name in opposed or name in rig.as_is or not (match := _PARTIAL.fullmatch(name)):
            continue
        stem, word, side = match.groups("")
        # The n of jawOpen50 is the name's own, and the IB of jawIB50 is not.
        whole, full = stem + word + side, stem.rstrip("-_. ") + side
        if whole in shapes or (whole in series and full not in shapes):
            full = whole
        if not all(each == full or _PARTIAL.fullmatch(each) for each in series.get(full, ())):
            continue  # one of a numbered series, such as AU_10 among AU_12 and AU_17
        others = [full] if full in shapes else [each for each in series.get(full, ()) if each != name]
        is_alike = any(cosine(shapes[name], shapes[other]) > _ALIKE for other in others)
        is_named_so = full in shapes or (len(full) > 2 and re.search("_(25|50|75)$", name))
        if is_alike if alike else is_named_so and not is_alike:
            found[name] = full
    if found:
        renamed = {name: f"{full}_{_percent(name)}" for name, full in found.items() if full in shapes}
        use = f"use {_rename_flags(renamed)}" if renamed else f"add the full shape, {min(found.values())}"
        cause = f"{listed(list(found))}: read as a controller, but named like an in-between"
        advice = f"if it is one, {use}, and if not, {flags('--as-controller', list(found))}"
        remedy = {"rename": renamed} if renamed else {"as_controller": list(found)}
        yield fault("unread_inbetween", cause, advice, remedy, list(found))


def _percent(name: str) -> str:
    """50 for smile50, smile_0p5, smile_500 or smile_half, and for Maya's index, smile_5500."""
    if match := re.search(r"(?<![0-9])0[._p]([0-9]+)\D*$", name):
        return f"{100 * float('0.' + match[1]):g}"
    digits = "".join(re.findall("[0-9]+", name)[-1:]) if not re.search("(?i)half|mid", name) else ""
    number = int(digits or 50)
    return f"{number % 1000 / 10 if number > 100 else number:g}"
