import fs from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { bundlers } from "../package/bundlers.js";
import { printRow } from "./report.js";

const UMD_LIMIT = 42;

const path = (file) => fileURLToPath(new URL(file, import.meta.url));
const gzipped = (code) => gzipSync(code).length / 1000;
const show = (size) => `${size.toFixed(1)} kB`;

const umd = gzipped(fs.readFileSync(path("../../dist/appcore.umd.js")));
printRow("The UMD file, gzipped", show(umd), "", "", `at most ${UMD_LIMIT} kB`, umd <= UMD_LIMIT);

for (const [work, file] of [
  ["A bundle with Appcore alone", "programs/browserApp.js"],
  ["With services and the React hooks", "programs/browserReact.js"],
]) {
  printRow(work, show(gzipped(await bundlers.Vite(path(file)))));
}
