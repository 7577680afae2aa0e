"""What Pillow knows of a picture besides its pixels, as JSON."""

import base64
from collections.abc import Mapping
from typing import Any

from PIL import Image

Info = dict[str, Any]

_KEPT = (
    "exif",
    "icc_profile",
    "xmp",
    "comment",
    "dpi",
    "gamma",
    "transparency",
    "duration",
    "loop",
)
_REFUSED = ("pnginfo", "tiffinfo")


def of_frame(frame: Image.Image, options: Mapping[str, Any], number: int) -> Info:
    """The frame's own `info`, under the options of `save`."""
    for name in _REFUSED:
        if options.get(name):
            raise ValueError(f"IMGZ cannot keep {name}; save in that format, and use compress_file")
    info = {name: options.get(name, frame.info.get(name)) for name in _KEPT}
    if isinstance(info["duration"], list | tuple):
        if number >= len(info["duration"]):
            raise ValueError("there are fewer durations than frames")
        info["duration"] = info["duration"][number]
    return {name: value for name, value in info.items() if value is not None}


def _to_json(value: Any) -> Any:
    if isinstance(value, Image.Exif):
        value = value.tobytes()
    if isinstance(value, bytes | bytearray):
        return {"base64": base64.b64encode(value).decode()}
    if isinstance(value, list | tuple):
        return [_to_json(item) for item in value]
    return value if value is None or isinstance(value, str | int) else float(value)


def _from_json(value: Any) -> Any:
    if isinstance(value, dict):
        return base64.b64decode(value["base64"])
    return tuple(value) if isinstance(value, list) else value


def stored(frames: list[Info]) -> list[Info]:
    """The first frame's, and then how each other's differs from that."""
    first, *others = ({name: _to_json(value) for name, value in it.items()} for it in frames)
    changes = [
        {name: other.get(name) for name in _KEPT if other.get(name) != first.get(name)}
        for other in others
    ]
    return [first, *changes] if any(changes) else [first] if first else []


def restored(frames: list[Info], number: int) -> Info:
    info = {name: it[name] for it in frames[:1] + frames[number : number + 1] for name in it}
    return {name: _from_json(value) for name, value in info.items() if value is not None}
