import fs from "node:fs/promises";
import { dirname } from "node:path";
import { defineService } from "appcore";

/** The count of hits. It is not refreshable: a new instance would load before the old one saved. */
export const counter = defineService({
  name: "counter",
  async start({ app, defer }) {
    const file = app.provideStateLocation("hits.json");
    const hits = { count: await load(file) };
    defer(() => save(file, hits.count));
    return hits;
  },
});

async function load(file) {
  try {
    const { count } = JSON.parse(await fs.readFile(file, "utf8"));
    if (!Number.isInteger(count)) throw new TypeError("It holds no count.");
    return count;
  } catch (cause) {
    if (cause.code === "ENOENT") return 0;
    // Starting from zero would overwrite a file that someone may still be able to repair.
    throw new Error(`Cannot load ${file}.`, { cause });
  }
}

async function save(file, count) {
  await fs.mkdir(dirname(file), { recursive: true });
  await fs.writeFile(`${file}.new`, `${JSON.stringify({ count })}\n`, { flush: true });
  await fs.rename(`${file}.new`, file);
  console.log(`Saved ${count} hits to ${file}`);
}
