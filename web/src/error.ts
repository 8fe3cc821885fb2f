/** The file is damaged, or is of a kind that this reader does not decode. */
export class HdrCodecError extends Error {
  override name = "HdrCodecError";
}

/** For a valid file that only the Python package reads. */
export function unsupported(kind: string): HdrCodecError {
  return new HdrCodecError(
    `this is ${kind}; this reader takes only compand JPEGs, which \`hdrcodec encode --method compand\` can make of it`,
  );
}
