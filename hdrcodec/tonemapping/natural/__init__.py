"""The natural look: a picture like a photograph, which can be undone.

`exposure` meters the scene, `curve` shapes its tones, `tone_map` holds the steps between light and codes, and `draft`
joins them for one picture.
"""
