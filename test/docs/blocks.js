import fs from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/folders.js";

export const read = (file) => fs.readFileSync(join(ROOT, file), "utf8");

/** The fenced blocks of a page, in order. */
export const blocksOf = (page) =>
  [...read(page).matchAll(/^```(.*)\n([^]*?)^```$/gm)].map(([, info, code]) => ({ info, code }));

/** A block marked "toml NAME" is a file that the page's examples can read. */
export function filesOf(page) {
  const named = blocksOf(page).filter(({ info }) => info.startsWith("toml "));
  return Object.fromEntries(named.map(({ info, code }) => [info.slice(5), code]));
}
