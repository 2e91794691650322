// A command-line tool with a user's file, a project's file, variables, flags and `config set`.
import fs from "node:fs";
import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { prepare } from "appcore/node";
import options from "./options.js";

const USAGE = `Usage: notes add TEXT | show | config list | config get KEY | config set KEY VALUE | config unset KEY
  --notebook NAME, --page-size N   Settings for this run
  --project                        Saves to .notes.toml in this folder`;

const FLAGS = {
  notebook: { type: "string" },
  "page-size": { type: "string" },
  project: { type: "boolean" },
};

const notebookOf = (app) => app.provideDataLocation(`${app.get("notebook")}.txt`);

function add(app, text) {
  fs.mkdirSync(dirname(notebookOf(app)), { recursive: true });
  fs.appendFileSync(notebookOf(app), `${text}\n`);
}

function show(app) {
  if (!fs.existsSync(notebookOf(app))) return;
  const notes = fs.readFileSync(notebookOf(app), "utf8").trimEnd().split("\n");
  if (app.get("order") === "newest") notes.reverse();
  console.log(notes.slice(0, app.get("pageSize")).join("\n"));
}

function printSetting(key, { value, source }) {
  console.log(`${key} = ${JSON.stringify(value)} (${source.name ?? source.file ?? source.kind})`);
}

async function config(app, [action, key, value], flags) {
  const keys = Object.keys(options.schema.shape);
  const file = flags.project ? ".notes.toml" : undefined;
  if (action === "list") return keys.forEach((one) => printSetting(one, app.explain(one)));
  if (!keys.includes(key)) throw new Error(`Name one of these settings: ${keys.join(", ")}.`);
  if (action === "get") return console.log(app.get(key));
  // The result says which value is in effect now, since a variable may still win over the file.
  if (action === "unset") return printSetting(key, await app.save(key, undefined, { file }));
  if (action !== "set" || value === undefined) throw new Error(USAGE);
  printSetting(key, await app.save(key, value, { file }));
}

try {
  const { values: flags, positionals } = parseArgs({ options: FLAGS, allowPositionals: true });
  const [command, ...operands] = positionals;
  const app = await prepare({
    ...options,
    // A flag that was not given is skipped, and an error about a flag uses its name.
    overrides: [
      { key: "notebook", value: flags.notebook, name: "--notebook" },
      { key: "pageSize", value: flags["page-size"], name: "--page-size" },
    ],
  });
  if (command === "add" && operands.length) add(app, operands.join(" "));
  else if (command === "show") show(app);
  else if (command === "config") await config(app, operands, flags);
  else throw new Error(USAGE);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
