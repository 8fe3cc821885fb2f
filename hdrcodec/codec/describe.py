"""What `info` says of a header."""

from typing import Any

import numpy as np

from hdrcodec.core.metadata.orientation import upright_size
from hdrcodec.files.handler import plain_facts
from hdrcodec.header.header import Header
from hdrcodec.header.records import VERSION
from hdrcodec.header.sidecar import Sidecar


def describe(header: Header, container: str, orientation: int, header_bytes: int) -> dict[str, Any]:
    space, method = header.space, header.method
    parameters: dict[str, Any] = {"integer": header.integer}
    parameters |= {
        "minimum": short(min(space.low) + header.origin),
        "maximum": short(max(space.high) + header.origin),
        "toe": short(space.toe),
    }
    if isinstance(method, Sidecar):
        parameters |= {"scale": method.scale, "standalone": method.standalone, "recovery": method.recovery.name}
        parameters |= {"sidecar_bytes": len(method.planes.avif)}
    else:
        control = method.control
        parameters |= {"bank": control.window.name, "bits": method.bits}
        parameters |= {"gamma": short(control.gamma), "epsilon": short(control.epsilon), "levels": control.levels}
    name = "sidecar" if isinstance(method, Sidecar) else "compand"
    facts = plain_facts(
        container, *upright_size(header.width, header.height, orientation), space.channels, space.primaries
    )
    return facts | {"method": name, "version": VERSION, "parameters": parameters, "header_bytes": header_bytes}


def short(number: float) -> float:
    """The shortest decimal that is the same float32."""
    return float(str(np.float32(number)))
