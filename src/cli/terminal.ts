import { printable } from "../secrets/printable.js";
import { Masker } from "../secrets/Masker.js";

const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2 };

/** Stands for the escape character until the text around it has been made harmless. */
const ESCAPE = `\ue000${Math.random()}`;

/** Colours text, but only for a terminal, and never under `NO_COLOR`. */
export function paint(
  colour: keyof typeof COLOURS,
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
): string {
  const wanted = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return wanted ? `${ESCAPE}[${COLOURS[colour]}m${text}${ESCAPE}[0m` : text;
}

export function print(text: string, stream: NodeJS.WriteStream = process.stdout): void {
  stream.write(`${printable(text).replaceAll(ESCAPE, "\x1b")}\n`);
}

/** Prints an error's message, and never its stack. */
export function printError(error: unknown, masker = new Masker()): void {
  const message = masker.message(error) || masker.text(String(error));
  print(`${paint("red", "error", process.stderr)}: ${message}`, process.stderr);
}

/** Prints a warning that is masked already, as the loader's are. */
export function printWarning({ message }: { message: string }): void {
  print(`${paint("yellow", "warning", process.stderr)}: ${message}`, process.stderr);
}
