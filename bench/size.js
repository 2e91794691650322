import fs from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { bundlers } from "../test/package/bundlers.js";
import { printRow } from "./report.js";

const APP_LIMIT = 42;

const path = (file) => fileURLToPath(new URL(file, import.meta.url));
const gzipped = (code) => gzipSync(code).length / 1000;
const show = (size) => `${size.toFixed(1)} kB`;

const bundled = async (file) => gzipped(await bundlers.Vite(path(file)));

const alone = await bundled("programs/browserApp.js");
const isMet = Number(alone.toFixed(1)) <= APP_LIMIT;
printRow(
  "A bundle with Appcore alone, gzipped",
  show(alone),
  "",
  "",
  `at most ${APP_LIMIT} kB`,
  isMet,
);
printRow("With services and the React hooks", show(await bundled("programs/browserReact.js")));
printRow("The UMD file", show(gzipped(fs.readFileSync(path("../dist/appcore.umd.js")))));
