// oxlint-disable-next-line no-control-regex -- these are the characters to be made harmless
const CONTROLS = /[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

/** Text that a terminal will show rather than obey. The escapes are valid in TOML and JSON too. */
export function printable(text: string): string {
  return text.replace(CONTROLS, escapeCharacter);
}

/** A character as a `\uXXXX` escape. */
export function escapeCharacter(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
