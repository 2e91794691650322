import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { prepare } from "appcore/node";
import { dump } from "js-yaml";
import { parse } from "smol-toml";
import { race } from "./race.js";
import { report } from "./report.js";

const folder = fs.mkdtempSync(join(tmpdir(), "appcore-bench-"));
process.on("exit", () => fs.rmSync(folder, { recursive: true }));
const write = (name, text) => (fs.writeFileSync(join(folder, name), text), join(folder, name));

/** Tables of ten keys, half of them numbers and half text. */
function toml(prefix, keys) {
  const line = (index) =>
    `${index % 10 ? "" : `[${prefix}${index / 10}]\n`}key${index % 10} = ${index % 2 ? index : `"text ${index}"`}\n`;
  return Array.from({ length: keys }, (_, index) => line(index)).join("");
}

write("b.toml", toml("b", 100));
write("c.toml", toml("c", 100));
write("ours.toml", `includes = ["b.toml", "c.toml"]\n${toml("a", 100)}`);
write("c12.toml", `extends = ["./b.toml", "./c.toml"]\n${toml("a", 100)}`);
fs.mkdirSync(join(folder, "node_modules"));
fs.symlinkSync(new URL("..", import.meta.url), join(folder, "node_modules/appcore"), "junction");
fs.symlinkSync(
  new URL("../node_modules/c12", import.meta.url),
  join(folder, "node_modules/c12"),
  "junction",
);

function wholeProcess(name, source) {
  const check = "if (config.a9.key9 + config.b9.key9 + config.c9.key9 !== 297) process.exit(1);";
  const script = write(`${name}.mjs`, source && source + check);
  return () => execFileSync(process.execPath, [script], { cwd: folder, env: { HOME: folder } });
}

const { empty, ours, c12 } = await race(
  {
    empty: wholeProcess("empty", ""),
    ours: wholeProcess(
      "ours",
      'import { prepare } from "appcore/node"; const config = (await prepare({ configFile: "ours.toml" })).get();',
    ),
    c12: wholeProcess(
      "c12",
      'import { loadConfig } from "c12"; const { config } = await loadConfig({ configFile: "c12.toml" });',
    ),
  },
  { rounds: 31, warmUp: 2 },
);
report("Import, and load three files", ours - empty, ["c12", c12 - empty], { atMost: 0.7 });

const text = toml("table", 100_000);
const configFile = write("large.toml", text);
const large = await race(
  {
    ours: async () => {
      const app = await prepare({ configFile });
      assert.equal(app.get("table9999.key9"), 99_999);
      await app.reached("running");
    },
    parse: () => assert.equal(parse(text).table9999.key9, 99_999),
  },
  { rounds: 11, warmUp: 2 },
);
report("Load 100,000 keys", large.ours, ["smol-toml", large.parse]);

const data = parse(toml("table", 10_000));
const loading = (name, text) => {
  const configFile = write(name, text);
  return async () => {
    const app = await prepare({ configFile });
    assert.equal(app.get("table999.key9"), 9999);
    await app.reached("running");
  };
};
const formats = await race({
  TOML: loading("keys.toml", toml("table", 10_000)),
  YAML: loading("keys.yaml", dump(data)),
  JSON: loading("keys.json", JSON.stringify(data, null, 2)),
});
for (const name of ["YAML", "JSON"]) {
  report(`Load 10,000 keys of ${name}`, formats[name], ["TOML", formats.TOML], { atMost: 3 });
}
