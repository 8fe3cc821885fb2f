"""Adapters for Pillow and imageio."""


def register() -> None:
    """Lets `PIL.Image.open` and `imageio` read and write HDR files. Other files behave as before."""
    from hdrcodec.plugins import imageio_plugin, pillow_hooks

    pillow_hooks.install()
    imageio_plugin.install()
