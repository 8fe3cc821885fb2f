"""The encoder's policy: checks a caller's options, and resolves them and the image's source into a plan."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

from hdrcodec.core.errors import OptionError, check_choice, check_range, check_whole
from hdrcodec.core.frozen import frozen
from hdrcodec.core.image import HdrImage, provenance_of, source_base_of
from hdrcodec.core.limits import DEFAULT_LIMITS, Limits
from hdrcodec.core.provenance import SourceBase
from hdrcodec.files.jpeg.quantisation import visible_step
from hdrcodec.files.table import CONTAINERS, FORMATS, container_named
from hdrcodec.methods.compand import COMPAND
from hdrcodec.methods.compand.options import CompandOptions
from hdrcodec.methods.exact import EXACT
from hdrcodec.methods.gainmap import GAINMAP
from hdrcodec.methods.method import Method
from hdrcodec.methods.plan import DEFAULT_QUALITY, EFFORTS, LOOKS, BaseOrigin, Plan
from hdrcodec.methods.table import METHODS, default_method, method_options
from hdrcodec.tonemapping.natural.metering import chosen_stops

# The search for a companded base may stop once its error is a small part of what quantisation will add.
_TOLERANCE_PER_STEP = {"fast": 1e-3, "default": 5e-4, "thorough": 1e-4}
_LOSSLESS_TOLERANCE = 2e-4


@frozen(kw_only=True)
class EncodeOptions:
    """The keywords of `encode` that the plan depends on. None leaves a choice to `resolve`."""

    method: str | None = None
    container: str = "jpeg"
    quality: float | None = None
    max_size: int | None = None
    effort: str = "default"
    look: str | None = None
    exposure: float | str = "auto"
    screen: bool | None = None
    has_sdr: bool = False
    operator: str | None = None
    keep_base: bool = True
    strip: bool | str = False
    limits: Limits = DEFAULT_LIMITS
    of_methods: Mapping[str, Any] = field(default_factory=dict)  # those that only some methods take

    def __post_init__(self) -> None:
        check_choice("method", self.method or COMPAND.name, METHODS)
        check_choice("container", self.container, CONTAINERS)
        check_range("quality", DEFAULT_QUALITY if self.quality is None else self.quality, 1, 100)
        check_whole("max_size", 1 if self.max_size is None else self.max_size, 1, 2**62)
        check_choice("effort", self.effort, EFFORTS)
        check_choice("look", LOOKS[0] if self.look is None else self.look, LOOKS)
        check_choice("value for screen", True if self.screen is None else self.screen, (True, False))
        chosen_stops(self.exposure)
        method = _method(self)
        _check_container(self, method)
        _check_look(self, method)

    @property
    def stops(self) -> float | None:
        return chosen_stops(self.exposure)

    @property
    def supplies_base(self) -> bool:
        return self.has_sdr or self.operator is not None


def resolve(options: EncodeOptions, image: HdrImage) -> Plan[Any]:
    """A pure function. It reads the pixels only to check that they still match their source's base."""
    source = source_base_of(image) if options.keep_base and options.operator is None else None
    # Asking for an exposure or for the compact look is asking for other tones than the source's.
    followed = source if options.stops is None and options.look != "compact" else None
    keeps_edit = followed is not None and _keeps_edit(options, followed)
    method, container = _method(options, with_base=keeps_edit), container_named(options.container)
    own = method_options(method.name, options.of_methods)
    base = _base_origin(options, method, followed)

    is_data = image.integer or (image.pixels.ndim == 2 and not container.is_lossy)
    wants_natural = options.look == "natural" or options.stops is not None
    is_compact = options.look == "compact" or _needs_compact_look(own) or (is_data and not wants_natural)
    look = ("compact" if is_compact else "natural") if base is BaseOrigin.GENERATED else None
    follows_tones = look == "natural" and followed is not None and followed.has_look

    screen = options.screen
    if screen is None:
        screen = container.holds_gain_map and not is_data
    if options.stops is not None and options.look == "compact" and not (screen or method.needs_gain_map):
        raise OptionError("with the compact look, exposure applies only to a map for HDR screens")
    uses_exposure = options.operator == "subband" or screen or method.needs_gain_map
    if options.stops is not None and options.supplies_base and not uses_exposure:
        raise OptionError("with a supplied base, exposure applies only to a map for HDR screens")
    screen = screen and not method.needs_gain_map

    is_display_referred = provenance_of(image).is_display_referred
    source_exposure = 0.0 if is_display_referred else source.exposure if source else None
    quality = DEFAULT_QUALITY if options.quality is None else options.quality
    # A size limit may take away only what the caller left to us.
    dispensable = {"screen": screen and options.screen is None, "look": look == "natural" and not wants_natural}
    return Plan(
        method=method.name,
        options=own,
        container=options.container,
        base=base,
        source=followed if follows_tones or base in (BaseOrigin.KEPT, BaseOrigin.COPIED) else None,
        look=look,
        may_turn_compact=look == "natural" and not wants_natural,
        warns_of_loss=method is not EXACT,
        is_display_referred=is_display_referred,
        exposure=followed.exposure if followed and follows_tones else options.stops,
        # The tag does not describe a supplied base. Readers would prefer it to a full gain map or to exact samples.
        keeps_tag=base is BaseOrigin.KEPT and method not in (GAINMAP, EXACT),
        screen=screen,
        map_exposure=source_exposure if options.stops is None else options.stops,
        quality=quality,
        is_quality_chosen=_is_quality_chosen(options),
        effort=options.effort,
        tolerance=_TOLERANCE_PER_STEP[options.effort] * visible_step(quality)
        if container.is_lossy
        else _LOSSLESS_TOLERANCE,
        searches_strength=method is COMPAND and is_data and not container.is_lossy and own.bits == 8,
        max_size=options.max_size,
        most_quality=options.quality or 100,
        fallbacks=tuple(name for name, may_go in dispensable.items() if may_go and options.max_size),
        strip=options.strip,
        limits=options.limits,
    )


def _method(options: EncodeOptions, *, with_base: bool = False) -> Method[Any, Any]:
    wants_exact = options.of_methods.get("lossless") or options.of_methods.get("max_error") is not None
    if not wants_exact and options.method != EXACT.name:
        return METHODS[
            options.method or default_method(options.container, with_base=with_base or options.supplies_base)
        ]
    # The exact method renders a base as compand does, or keeps one as sidecar does, so a caller may name either.
    if options.method == GAINMAP.name:
        raise OptionError("a gain map cannot be exact, so it contradicts lossless and max_error")
    if options.max_size is not None:
        raise OptionError("max_size could be met only by a larger error, so it contradicts lossless and max_error")
    return EXACT


def _base_origin(options: EncodeOptions, method: Method[Any, Any], source: SourceBase | None) -> BaseOrigin:
    if options.supplies_base:
        return BaseOrigin.SUPPLIED
    if source is None or not method.takes_base:
        return BaseOrigin.GENERATED
    has_the_look = options.look is None or (source.is_generated and source.has_look)
    has_the_coding = not _is_quality_chosen(options) and options.of_methods.get("scale") is None
    if method is GAINMAP and source.reusable_in == options.container and has_the_look and has_the_coding:
        return BaseOrigin.COPIED
    return BaseOrigin.KEPT if options.look is None and not source.is_generated else BaseOrigin.GENERATED


def _is_quality_chosen(options: EncodeOptions) -> bool:
    return options.quality is not None or options.max_size is not None


def _keeps_edit(options: EncodeOptions, source: SourceBase) -> bool:
    """A picture that was edited elsewhere is its author's work, so by default it is kept as a supplied one is."""
    if not source.is_expandable or options.look is not None or _method(options) is not COMPAND:
        return False
    is_kept_whole = bool(source.file)  # and so could not be made smaller
    has_other_coding = _needs_compact_look(method_options(COMPAND.name, options.of_methods))
    return not has_other_coding and not (is_kept_whole and options.max_size)


def _needs_compact_look(own: object) -> bool:
    return isinstance(own, CompandOptions) and own != CompandOptions()


def _check_container(options: EncodeOptions, method: Method[Any, Any]) -> None:
    container, own = container_named(options.container), method_options(method.name, options.of_methods)
    if container.find_header is None and not method.needs_gain_map:
        title = FORMATS[options.container].title
        raise OptionError(f"{title} holds only a gain map; the {method.name} method needs a JPEG or a TIFF")
    if options.screen and not container.holds_gain_map:
        raise OptionError("a map for HDR screens is standard only in JPEG")
    if method.needs_gain_map and not container.holds_gain_map:
        raise OptionError("gain maps are standard only in JPEG, AVIF and HEIC; use the sidecar method for TIFF")
    if method.needs_gain_map and options.screen is False:
        raise OptionError("the gainmap method cannot leave out its map; use the compand or sidecar method")
    if isinstance(own, CompandOptions) and own.bits != 8 and container.is_lossy:
        raise OptionError("fewer than 8 bits need a TIFF: JPEG would not keep the levels")


def _check_look(options: EncodeOptions, method: Method[Any, Any]) -> None:
    if _needs_compact_look(method_options(method.name, options.of_methods)):
        if options.look == "natural":
            raise OptionError("bits and bank belong to the compact look, not the natural one")
        if options.stops is not None and options.look is None:
            raise OptionError("exposure needs the natural look, and bits and bank belong to the compact one")
    if not options.supplies_base:
        return
    if options.has_sdr and options.operator is not None:
        raise OptionError("the base can come from sdr or from an operator, but not from both")
    if not method.takes_base:
        others = " or ".join(name for name, other in METHODS.items() if other.takes_base and other is not EXACT)
        raise OptionError(f"the {method.name} method makes its own base; use --method {others} to choose one")
    if options.look is not None:
        raise OptionError("look applies to a generated base, not to one from sdr or an operator")
