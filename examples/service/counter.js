import fs from "node:fs/promises";
import { dirname } from "node:path";

/** Gives the app `hits`: loaded during startup, and saved when the app stops. */
export const counter = {
  name: "counter",

  async start(app) {
    app.hits = { file: app.provideStateLocation("hits.json"), count: 0 };
    try {
      const { count } = JSON.parse(await fs.readFile(app.hits.file, "utf8"));
      if (!Number.isInteger(count)) throw new TypeError("It holds no count.");
      app.hits.count = count;
    } catch (cause) {
      // Starting from zero would overwrite a file that someone may still be able to repair.
      if (cause.code !== "ENOENT") throw new Error(`Cannot load ${app.hits.file}.`, { cause });
    }
  },

  async stop({ hits: { file, count } }) {
    await fs.mkdir(dirname(file), { recursive: true });
    await fs.writeFile(`${file}.new`, `${JSON.stringify({ count })}\n`, { flush: true });
    await fs.rename(`${file}.new`, file);
    console.log(`Saved ${count} hits to ${file}`);
  },
};
