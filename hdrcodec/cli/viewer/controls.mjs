// The page's state, and what changes it. All panes show the same place.

import { drawCodes, drawLight, drawMarker, hdrPicture } from "./drawing.mjs";
import { drawHistogram, histogramOf, NO_DATA_STOPS } from "./histogram.mjs";
import { channelLevels, stopsAt, unpackCodes, unpackLight } from "./pictures.mjs";

/**
 * @typedef {object} Content
 * @property {number} width
 * @property {number} height
 * @property {number} factor how many times the pictures were reduced
 * @property {number} exposure
 * @property {(import("./pictures.mjs").PackedLight | import("./pictures.mjs").PackedCodes)[]} panes
 * @property {Record<string, import("./pictures.mjs").PackedCodes>} others what the buttons of these names show instead
 */

const EXPOSURE_RANGE = 18;
const CLOSEST_ZOOM = 64;
const PAN_STEP = 40;

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const contextOf = (/** @type {HTMLElement} */ canvas) =>
  /** @type {CanvasRenderingContext2D} */ (/** @type {HTMLCanvasElement} */ (canvas).getContext("2d"));
const isPressed = (/** @type {string} */ id) => byId(id).ariaPressed === "true";
const signed = (/** @type {number} */ stops) => `${stops > 0 ? "+" : ""}${Number(stops.toFixed(2))} stops`;

/** @type {unknown} */
const parsed = JSON.parse(byId("content").textContent);
const content = /** @type {Content} */ (parsed);
const pictures = await Promise.all(
  content.panes.map(async (pane) =>
    "address" in pane ? unpackCodes(pane) : unpackLight(pane, content.width, content.height),
  ),
);
const others = await Promise.all(
  Object.entries(content.others).map(async ([id, packed]) => ({ id, picture: await unpackCodes(packed) })),
);
const lights = pictures.filter((picture) => "levels" in picture);
const histogram = histogramOf(lights[0].levels[0].rgb);
const slider = /** @type {HTMLInputElement} */ (byId("exposure"));
const headroom = /** @type {HTMLInputElement} */ (byId("headroom"));
const channelChoice = /** @type {HTMLSelectElement} */ (byId("channel"));
const hdrScreen = matchMedia("(dynamic-range: high)");
const panes = pictures.map(addPane);

/** The place at the centre of each pane, in the pictures' pixels. Without a zoom, the whole picture fits. */
let view = wholeView();
/** @type {{ x: number, y: number, isMarked: boolean } | undefined} */
let probe;
let [isDrawPending, isDrawing] = [false, false];
/** @type {Map<unknown, import("./pictures.mjs").Level[]>} of each light, for the chosen channel */
const channelCache = new Map();

/** @returns {{ x: number, y: number, zoom?: number }} */
function wholeView() {
  return { x: content.width / 2, y: content.height / 2 };
}

/** @param {(typeof pictures)[number]} picture */
function addPane(picture) {
  const [figure, stage, backdrop, canvas, caption] = [
    document.createElement("figure"),
    document.createElement("div"),
    document.createElement("div"),
    document.createElement("canvas"),
    document.createElement("figcaption"),
  ];
  Object.assign(canvas, { tabIndex: 0, role: "img" });
  stage.append(backdrop, canvas);
  figure.append(stage, caption);
  document.querySelector("main")?.append(figure);
  return { picture, backdrop, canvas, caption };
}

function fittingZoom() {
  const { clientWidth, clientHeight } = panes[0].canvas;
  return devicePixelRatio * Math.min(clientWidth / content.width, clientHeight / content.height);
}

/** @param {HTMLCanvasElement} canvas @returns {import("./drawing.mjs").Placement} */
function placementIn({ width, height }) {
  const zoom = view.zoom ?? fittingZoom();
  const [left, top] = [width / 2 - view.x * zoom, height / 2 - view.y * zoom].map(Math.round);
  return { left, top, zoom, width: content.width * zoom, height: content.height * zoom };
}

/** @param {import("./pictures.mjs").Light} light */
function levelsShown(light) {
  const channel = light.channels.indexOf(channelChoice.value);
  if (channel < 0) return light.levels;
  const levels = channelCache.get(light) ?? channelLevels(light, channel);
  channelCache.set(light, levels);
  return levels;
}

/** @param {(typeof panes)[number]} pane */
async function drawPane({ picture, backdrop, canvas, caption }) {
  const shown = others.find(({ id }) => isPressed(id))?.picture ?? picture;
  const isAlpha = channelChoice.value === "A";
  const falseColour = isPressed("false-colour") && !isAlpha ? histogram : undefined;
  const look = { exposure: isAlpha ? 0 : slider.valueAsNumber, falseColour };
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const [context, placement] = [contextOf(canvas), placementIn(canvas)];
  let hdr;
  if ("image" in shown) drawCodes(context, shown, placement);
  else if (!isHdr() || falseColour) drawLight(context, levelsShown(shown), placement, look);
  else hdr = hdrPicture(canvas, levelsShown(shown), placement, look.exposure, headroom.valueAsNumber);
  if (probe?.isMarked) drawMarker(context, canvas.width / 2, canvas.height / 2);
  const part = "levels" in shown && channelChoice.value ? `: ${channelChoice.value} alone` : "";
  canvas.ariaLabel = caption.textContent = shown.caption + part;
  const image = await hdr;
  backdrop.replaceChildren(...(image ? [image] : []));
}

function isHdr() {
  return hdrScreen.matches && isPressed("hdr");
}

async function draw() {
  [isDrawPending, isDrawing] = [false, true];
  const drawn = Promise.allSettled(panes.map(drawPane));
  showControls();
  await drawn;
  finishDrawing();
}

/** An HDR picture takes a while, and what changed meanwhile is drawn next. */
function finishDrawing() {
  isDrawing = false;
  if (isDrawPending) requestAnimationFrame(() => void draw());
}

function showControls() {
  const exposure = slider.valueAsNumber;
  byId("hdr").hidden = byId("hdr-controls").hidden = !hdrScreen.matches;
  byId("sdr-screen").hidden = hdrScreen.matches;
  headroom.disabled = !isHdr();
  drawHistogram(contextOf(byId("histogram")), histogram, (isHdr() ? headroom.valueAsNumber : 0) - exposure);
  byId("stops").textContent = slider.ariaValueText = signed(exposure);
  byId("headroom-stops").textContent = headroom.ariaValueText = signed(headroom.valueAsNumber);
  byId("zoom").textContent = `${Math.round((100 * (view.zoom ?? fittingZoom())) / content.factor)}%`;
  showValues();
}

function redraw() {
  if (!isDrawPending && !isDrawing) requestAnimationFrame(() => void draw());
  isDrawPending = true;
}

function showValues() {
  const [x, y] = probe ? [probe.x, probe.y].map(Math.floor) : [-1, -1];
  if (x < 0 || y < 0 || x >= content.width || y >= content.height) {
    byId("values").textContent = "Point at the picture, or press an arrow key.";
    return;
  }
  const index = y * content.width + x;
  const lines = lights.map(({ channels, values, levels, isWhole, black, error }, pane) => {
    const numbers = channels.map((name, channel) => {
      const value = values[index * channels.length + channel];
      return `${name} ${isWhole && name !== "A" ? value : Number(value.toPrecision(error ? 3 : 4))}`;
    });
    const stops = stopsAt(levels[0].rgb, 3 * index);
    const side = lights.length > 1 ? ["Left: ", "Right: "][pane] : "";
    return side + numbers.join("   ") + (Math.abs(stops) < NO_DATA_STOPS && !black ? `\n${signed(stops)}` : "");
  });
  byId("values").textContent = [`x ${x * content.factor}, y ${y * content.factor}`, ...lines].join("\n");
}

/** @param {number} x @param {number} y */
function centreOn(x, y) {
  view.x = Math.min(Math.max(x, 0.5), content.width - 0.5);
  view.y = Math.min(Math.max(y, 0.5), content.height - 0.5);
  redraw();
}

/** @param {number} factor @param {{ x: number, y: number }} fixed the place that stays still */
function zoomBy(factor, fixed = view) {
  const before = view.zoom ?? fittingZoom();
  view.zoom = Math.min(
    Math.max(before * factor, Math.min(fittingZoom(), 1) / 2),
    Math.max(CLOSEST_ZOOM, fittingZoom()),
  );
  centreOn(fixed.x + ((view.x - fixed.x) * before) / view.zoom, fixed.y + ((view.y - fixed.y) * before) / view.zoom);
}

/** @param {number} right @param {number} down @param {boolean} isFine */
function stepBy(right, down, isFine) {
  const step = isFine ? 1 : Math.ceil((PAN_STEP * devicePixelRatio) / (view.zoom ?? fittingZoom()));
  centreOn(Math.floor(view.x) + 0.5 + right * step, Math.floor(view.y) + 0.5 + down * step);
  probe = { x: view.x, y: view.y, isMarked: true };
}

/** @param {HTMLCanvasElement} canvas @param {MouseEvent} event */
function placeOf(canvas, { clientX, clientY }) {
  const [box, { left, top, zoom }] = [canvas.getBoundingClientRect(), placementIn(canvas)];
  return {
    x: ((clientX - box.left) * devicePixelRatio - left) / zoom,
    y: ((clientY - box.top) * devicePixelRatio - top) / zoom,
  };
}

/** @param {HTMLCanvasElement} canvas */
function followPointer(canvas) {
  /** @type {{ x: number, y: number } | undefined} */
  let held;
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    held = placeOf(canvas, event);
  });
  canvas.addEventListener("lostpointercapture", () => (held = undefined));
  canvas.addEventListener("pointermove", (event) => {
    const place = placeOf(canvas, event);
    if (held) centreOn(view.x + held.x - place.x, view.y + held.y - place.y);
    if (probe?.isMarked) redraw();
    probe = { ...(held ?? place), isMarked: false };
    showValues();
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoomBy(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), placeOf(canvas, event));
  });
}

/** @param {string} id */
function toggle(id) {
  if (!byId(id).hidden) byId(id).ariaPressed = String(!isPressed(id));
}

/** Only one of the other pictures is shown at a time. @param {string} wanted */
function toggleOther(wanted) {
  for (const { id } of others) byId(id).ariaPressed = String(id === wanted && !isPressed(id));
}

function nextChannel() {
  channelChoice.selectedIndex = (channelChoice.selectedIndex + 1) % channelChoice.length;
  channelCache.clear();
}

/** @type {Record<string, () => unknown>} */
const BUTTONS = {
  base: () => toggleOther("base"),
  "gain-map": () => toggleOther("gain-map"),
  hdr: () => toggle("hdr"),
  "false-colour": () => toggle("false-colour"),
  "zoom-in": () => zoomBy(2),
  "zoom-out": () => zoomBy(0.5),
  fit: () => (view = wholeView()),
  "actual-size": () => (view.zoom = content.factor),
};

/** @type {Partial<Record<string, (isFine: boolean) => unknown>>} */
const KEYS = {
  b: BUTTONS.base,
  m: BUTTONS["gain-map"],
  h: BUTTONS.hdr,
  c: nextChannel,
  f: BUTTONS["false-colour"],
  "+": BUTTONS["zoom-in"],
  "=": BUTTONS["zoom-in"],
  "-": BUTTONS["zoom-out"],
  0: BUTTONS.fit,
  1: BUTTONS["actual-size"],
  "[": () => slider.stepDown(2),
  "]": () => slider.stepUp(2),
  arrowleft: (isFine) => stepBy(-1, 0, isFine),
  arrowright: (isFine) => stepBy(1, 0, isFine),
  arrowup: (isFine) => stepBy(0, -1, isFine),
  arrowdown: (isFine) => stepBy(0, 1, isFine),
};

document.addEventListener("keydown", (event) => {
  const act = KEYS[event.key.toLowerCase()];
  // Many keyboards type brackets with Alt or AltGr, which Windows reports as Ctrl and Alt.
  const isShortcut = !"[]".includes(event.key) && (event.ctrlKey || event.altKey);
  const isForControl =
    event.key.startsWith("Arrow") && [slider, headroom, channelChoice].some((each) => each === event.target);
  if (!act || isShortcut || event.metaKey || isForControl) return;
  event.preventDefault();
  act(event.shiftKey);
  redraw();
});
for (const [id, act] of Object.entries(BUTTONS)) {
  byId(id).addEventListener("click", () => {
    act();
    redraw();
  });
}
panes.forEach(({ canvas }) => followPointer(canvas));
others.forEach(({ id }) => (byId(id).hidden = false));
channelChoice.append(...lights[0].channels.map((name) => new Option(name === "A" ? "Alpha" : name, name)));
channelChoice.hidden = lights[0].channels.length < 2;
channelChoice.addEventListener("input", () => channelCache.clear());
if (lights[0].error) {
  byId("precision").textContent =
    `To keep the page small, values are within ${100 * lights[0].error}%. --exact gives four digits.`;
}
Object.assign(slider, {
  min: content.exposure - EXPOSURE_RANGE,
  max: content.exposure + EXPOSURE_RANGE,
  value: content.exposure,
});
for (const control of [slider, headroom, channelChoice]) control.addEventListener("input", redraw);
hdrScreen.addEventListener("change", redraw);
new ResizeObserver(redraw).observe(panes[0].canvas);
await draw();
