"""What each setting leaves of the sample render, and of the sample environment map's light."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from common import LUMINANCE, compare, table
from rates import round_trip

sys.path.append(str(Path(__file__).parents[1] / "examples"))
import room
import sky

SETTINGS: dict[str, dict[str, Any]] = {
    "none": {},
    "`--quality 100`": {"quality": 100},
    "`--quality 100 --look compact`": {"quality": 100, "look": "compact"},
    "`--max-error 1%`": {"max_error": 0.01},
    "`--lossless`": {"lossless": True},
}

scene, environment = room.render(samples=3).astype(np.float16).astype(np.float32), sky.render()
rows = []
for name, settings in SETTINGS.items():
    data, back = round_trip(scene, **settings)
    errors = np.abs((back @ LUMINANCE) / (scene @ LUMINANCE) - 1)
    light = compare(environment, round_trip(environment, **settings)[1]).light_error
    shares = (f"{error:.1%}" for error in (*np.percentile(errors, [50, 99, 100]), light))
    rows.append([name, f"{len(data) / 1000:,.0f} KB", *shares])
table(["Flags", "Size", "Median error", "99th percentile", "Worst", "The sky's total light"], rows)
