import {
  DataTexture,
  DataUtils,
  FileLoader,
  FloatType,
  HalfFloatType,
  LinearFilter,
  LinearSRGBColorSpace,
  Loader,
} from "three";

import { decode, HdrCodecError, type HdrImage, toRec709 } from "./index.js";
import { spreadAbove } from "./spreading.js";

/** Half of the largest half float, which leaves the renderer's filters room to round up. */
const BRIGHTEST_HALF = 32768;

type DataType = typeof HalfFloatType | typeof FloatType;

/** Loads a compand JPEG as a texture of linear sRGB light. */
export class HdrCodecLoader extends Loader<DataTexture> {
  private type: DataType = HalfFloatType;
  private strict = false;

  /** `FloatType` keeps every value, but three.js prepares environment maps in half floats, which a sun can overflow. */
  setDataType(type: DataType): this {
    this.type = type;
    return this;
  }

  /** Refuses a file that another program has changed, in place of a warning on the console. */
  setStrict(strict: boolean): this {
    this.strict = strict;
    return this;
  }

  override load(
    url: string,
    onLoad?: (texture: DataTexture) => void,
    onProgress?: (event: ProgressEvent) => void,
    onError: (error: unknown) => void = console.error,
  ): DataTexture {
    const texture = new DataTexture();
    const files = new FileLoader(this.manager).setResponseType("arraybuffer").setPath(this.path);
    files.setRequestHeader(this.requestHeader).setWithCredentials(this.withCredentials);
    this.manager.itemStart(url); // so that the manager waits for the decoding too
    void files
      .loadAsync(url, onProgress)
      .then(async (bytes) => {
        const image = toRec709(await decode(bytes as ArrayBuffer, { strict: this.strict }));
        for (const warning of image.warnings) console.warn(`${url}: ${warning}`);
        fill(texture, image, this.type);
      })
      .then(
        () => onLoad?.(texture),
        (error: unknown) => {
          if (error instanceof HdrCodecError) this.manager.itemError(url);
          onError(error instanceof HdrCodecError ? new HdrCodecError(`${url}: ${error.message}`) : error);
        },
      )
      .finally(() => this.manager.itemEnd(url));
    return texture;
  }
}

function fill(texture: DataTexture, image: HdrImage, type: DataType): void {
  const { width, height } = image;
  const rgba = rgbaOf(image);
  texture.image = { data: type === FloatType ? rgba : halvesOf(rgba, width, height), width, height };
  texture.type = type;
  texture.colorSpace = LinearSRGBColorSpace;
  texture.minFilter = texture.magFilter = LinearFilter;
  texture.flipY = true;
  texture.needsUpdate = true;
}

function rgbaOf({ width, height, channels, pixels }: HdrImage): Float32Array {
  const rgba = new Float32Array(4 * width * height).fill(1);
  for (let i = 0; i < width * height; i++) {
    for (let channel = 0; channel < 3; channel++) rgba[4 * i + channel] = pixels[channels * i + (channel % channels)];
  }
  return rgba;
}

function halvesOf(rgba: Float32Array, width: number, height: number): Uint16Array {
  spreadAbove(BRIGHTEST_HALF, rgba, width, height);
  const halves = new Uint16Array(rgba.length);
  for (let i = 0; i < rgba.length; i++) halves[i] = DataUtils.toHalfFloat(rgba[i]);
  return halves;
}
