import { prepare } from "appcore/node";
import { onTestFinished } from "vitest";
import { rejectionOf } from "./apps.js";
import { tempFolder } from "./folders.js";

/** Prepares an app that is stopped when the current test ends. */
export async function prepared(options) {
  const app = await prepare(options);
  onTestFinished(() => app.stop());
  return app;
}

/** Writes files and loads the one named main.toml. */
export async function load(files, options) {
  const at = tempFolder(files);
  return { at, app: await prepared({ configFile: at("main.toml"), ...options }) };
}

/** Like `load`, for files that must be refused. */
export async function refusal(files, options) {
  const at = tempFolder(files);
  return { at, error: await rejectionOf(prepare({ configFile: at("main.toml"), ...options })) };
}

/** The ways in which one text may be saved. */
export const SAVED_AS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a BOM": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16 LE": (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  "UTF-16 BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  CRLF: (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
  "no final newline": (text) => Buffer.from(text.trimEnd()),
};
