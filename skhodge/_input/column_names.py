"""What the name of a column says about it. Every function takes names as they were written."""

import re

UNIT = r"[pnuµμcmk]?m|px|pixels?|microns?|å|angstroms?|bohr|ft|in"

TYPE = re.compile(
    r"(atom|cell|point)?[ _]?(types?|kind)|elements?|species|symbols?|"
    r"atoms?|labels?|class|atomic[ _]?number"
)
INDEX = re.compile(r"|unnamed: \d+|#|index|idx|no\.?|nr\.?|row|serial|(.*[ _.])?id")
CLOUD = re.compile(r"(cloud|frame|molecule|mol|sample|scan|structure|shape)([ _]?(id|index|name))?")
# These name a cloud only where their values repeat: a path has one point for each time step.
MAYBE_CLOUD = re.compile(
    r"(metadata[ _.])?(image|img|time[ _.]?(step|point)|step|snapshot|config(uration)?|conformer|"
    r"cloud|frame|molecule|sample|scan|structure|model|file|slide|fov|roi|well|patient|subject|"
    r"specimen|trial|run|replicate)([ _.]?(id|index|idx|name|number|num|no|nr))?"
)
TIME = re.compile(r"t|time|(position|pos)[ _.]t|slice|day|date|year")
OTHER = re.compile(
    r"[rgba]|rgba?|red|green|blue|alpha|colou?r|intensity|n[xyz]|time(stamp)?|weight|mass|charge"
)
_MEASURE = re.compile(
    r"area|perim(eter)?|volume|vol|mag(nitude)?|intensity|intden|brightness|flux|mass|charge|"
    r"diameter|radius|size|dbh|eccentricity|circ(ularity)?|solidity|energy|temp(erature)?|pressure|"
    r"density|velocity|speed|score|confidence|prob(ability)?|quality|counts?|population|age|value|"
    r"mean|sigma|uncertainty|error|photons|amplitude|b?factor|concentration|expression"
)


def words_of(name: str) -> list[str]:
    """Without a unit in brackets."""
    bare = re.sub(r"\s*[(\[/].*", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return [word for word in re.split(r"[\s_.:-]+", bare) if word]


def axis_of(name: str) -> str | None:
    """ "x" for X, x [Å], pos_x, x_coord and the like, but not for nx or vx."""
    neutral = rf"pos(ition)?s?|coord(inate)?s?|points?|cent(er|re|roid)|loc(ation)?|{UNIT}"
    for words in (words_of(name), words_of(name.casefold())):
        kept = [word for word in words if not re.fullmatch(neutral, word)]
        if len(kept) == 1 and (
            match := re.fullmatch(r"(?:pos|coord)?([xyz])(?:pos|coord)?", kept[0])
        ):
            return match[1]
    return None


def has_axes(names: list[str]) -> bool:
    return {"x", "y"} <= {axis_of(name) for name in names}


def are_geographic(names: list[str]) -> bool:
    words = {word for name in names for word in words_of(name)}
    return bool(words & {"lat", "latitude"} and words & {"lon", "long", "lng", "longitude"})


def odd_one_out(names: list[str]) -> str | None:
    """A name that is a measurement's, or that stands beside a pair such as XM and YM."""
    folded = [name.casefold() for name in names]
    patterns = [
        {name[:k] + "*" + name[k + 1 :] for k, letter in enumerate(name) if letter in "xyz0123"}
        for name in folded
    ]
    shared = [any(own & other for other in patterns if other is not own) for own in patterns]
    is_height = re.compile(r"z|height|elev(ation)?|alt(itude)?|depth|plane|slice")
    for name, paired in zip(names, shared, strict=True):
        if paired or any(map(is_height.fullmatch, words_of(name))):
            continue
        if any(shared) or any(map(_MEASURE.fullmatch, words_of(name))):
            return name
    return None
