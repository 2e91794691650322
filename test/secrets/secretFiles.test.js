import fs from "node:fs";
import { observe } from "appcore/inspect";
import { afterEach, expect, test, vi } from "vitest";
import { z } from "zod";
import { tempFolder } from "../support/folders.js";
import { prepared } from "../support/loading.js";

afterEach(() => vi.unstubAllEnvs());

/** An app whose `db.pin`, a name that does not sound secret, comes from a secret file. */
async function loadWithPin(pin, options) {
  const at = tempFolder({ "main.toml": 'browserKeys = ["db"]\n[db]\nport = 1', pin });
  vi.stubEnv("SHOP_DB__PIN_FILE", at("pin"));
  const variables = { files: true };
  const app = await prepared({
    configFile: at("main.toml"),
    envPrefix: "SHOP",
    variables,
    ...options,
  });
  return { at, app: app.on("error", () => {}) };
}

function streamOf(app) {
  const events = [];
  observe(app, (event) => events.push(event))();
  return JSON.stringify(events);
}

test("a secret file's value is hidden at its key, in other text and from the browser", async () => {
  const { app } = await loadWithPin("sesame\n");
  const { config, errors } = app.error("bad sesame").toJSON();
  expect([config.db, errors]).toEqual([{ port: 1, pin: "********" }, ["bad ********"]]);
  expect(app.getBrowserOptions()).toEqual({ db: { port: 1 } });
});

test("its old values stay hidden after the file has changed, and after it is no longer read", async () => {
  const { at, app } = await loadWithPin("sesame");
  fs.writeFileSync(at("pin"), "letmein");
  await app.reload();
  expect(app.get("db.pin")).toBe("letmein");
  vi.unstubAllEnvs();
  await app.reload();
  expect(app.get("db.pin")).toBeUndefined();

  const stream = streamOf(app.error("bad sesame letmein"));
  expect(stream).toContain("bad ******** ********");
  expect(stream).not.toMatch(/sesame|letmein/);
});

test("the browser gets nothing that a schema built from it", async () => {
  const db = z.looseObject({ pin: z.string() }).transform(({ pin, port }) => ({
    port,
    text: `https://db.example/${pin}`,
    url: new URL(`https://db.example/${pin}`),
  }));
  const { app } = await loadWithPin("s3same", { schema: z.looseObject({ db }) });
  expect(app.get("db.text")).toContain("s3same");
  expect(app.getBrowserOptions()).toEqual({ db: { port: 1 } });
  expect(streamOf(app)).not.toContain("s3same");
});

test("a validator that quotes it does not show it", async () => {
  const pin = z
    .string()
    .refine(() => false, { error: ({ input }) => `${String(input)} is too weak` });
  const schema = z.looseObject({ db: z.looseObject({ pin }) });
  await expect(loadWithPin("sesame", { schema })).rejects.toThrow("******** is too weak");
});
