import { isUtf8 } from "node:buffer";
import { errorAt, placeOfOffset } from "./errorAt.js";

const FIX = "Save it as UTF-8.";

/** The one decoder: UTF-8, or UTF-16 with a BOM. The text has no BOM, and its lines end in LF. */
export function decodeText(bytes: Buffer, file: string): string {
  const mark = bytes.toString("hex", 0, 2);
  const text = mark === "fffe" || mark === "feff" ? fromUtf16(bytes, file) : fromUtf8(bytes, file);
  if (text.slice(0, 4).includes("\0") && text.length > 1) {
    const cause = "The file is not UTF-8: it looks like UTF-16 without a BOM, or UTF-32.";
    throw errorAt("APPCORE_INVALID_ENCODING", { file, line: 1 }, `${cause} ${FIX}`);
  }
  const body = text.startsWith("\ufeff") ? text.slice(1) : text;
  // A stray CR before a CRLF must stay an error, so that pair is left as it is.
  return body.includes("\r") ? body.replace(/(?<!\r)\r\n/g, "\n") : body;
}

function fromUtf8(bytes: Buffer, file: string): string {
  if (isUtf8(bytes)) return bytes.toString();
  // Decoding replaces bad bytes, so the first byte that fails to survive a round trip is the one.
  const again = Buffer.from(bytes.toString());
  let offset = 0;
  while (offset < bytes.length && bytes[offset] === again[offset]) offset++;
  const before = bytes.toString("utf8", 0, offset);
  const place = placeOfOffset(file, before, before.length);
  const cause = `The file is not UTF-8: line ${place.line} has a byte of another encoding, such as Windows-1252.`;
  throw errorAt("APPCORE_INVALID_ENCODING", place, `${cause} ${FIX}`);
}

function fromUtf16(bytes: Buffer, file: string): string {
  const whole = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
  const text = (bytes[0] === 0xfe ? whole.swap16() : whole).toString("utf16le");
  const broken = text.search(/\p{Surrogate}/u);
  if (broken < 0 && whole.length === bytes.length) return text;
  const place = placeOfOffset(file, text, broken < 0 ? text.length : broken);
  throw errorAt("APPCORE_INVALID_ENCODING", place, `The file's UTF-16 is damaged. ${FIX}`);
}
