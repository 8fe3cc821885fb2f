"""The natural look: a picture like a photograph, which can be inverted.

`analysis` measures a scene, with `metering` and `sdr_content`. `rendering` compresses it locally. `grading` then
fits a `curve`, which `shoulder` turns into the `tone_map` between linear light and codes.
"""
