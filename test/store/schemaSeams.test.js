import { randomUUID } from "node:crypto";
import { Appcore, defineService } from "appcore";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { sleep } from "../support/apps.js";

describe("while an async schema checks a write", () => {
  async function startApp() {
    const size = z.string().transform(async (text) => (await sleep(20), Number(text)));
    const schema = z.object({ pool: z.object({ size: size.pipe(z.number().max(5)) }) });
    const seen = [];
    const start = ({ app }) => void seen.push(app.get("pool.size"));
    const app = Appcore({ pool: { size: "1" } }, { schema });
    await app.use(defineService({ name: "pool", refreshable: true, start })).reached("running");
    return { app, seen, start };
  }

  test("no service is refreshed with a value that is then refused", async () => {
    const { app, seen } = await startApp();
    await new Promise((resolve) => app.on("config:error", resolve).set("pool.size", "9"));
    await app.stop();
    expect(seen).toEqual([1]);
  });

  test("a refresh gets the schema's output", async () => {
    const { app, seen } = await startApp();
    app.set("pool.size", "2");
    await expect.poll(() => seen).toEqual([1, 2]);
  });

  test("a service that is added waits for the check", async () => {
    const { app, seen, start } = await startApp();
    app.on("config:error", () => {}).set("pool.size", "9");
    await defineService({ name: "late", start }).ready(app);
    expect(seen).toEqual([1, 1]);
  });
});

describe("a random default", () => {
  const fields = { id: z.string().default(randomUUID), size: z.number().default(1) };

  test.each([
    ["under a table with a default", z.object(fields).prefault({})],
    ["in a table's default", z.object(fields).default(() => ({ id: randomUUID(), size: 1 }))],
  ])("%s stays through other writes", (_, node) => {
    const app = Appcore({}, { schema: z.object({ node }) });
    const id = app.get("node.id");
    const later = [app.set("other", 1).get("node.id"), app.set("node.size", 2).get("node.id")];
    expect(later).toEqual([id, id]);
  });

  test("is not confused with a key's own default, which shows once the table is reset", () => {
    const app = Appcore({}, { schema: z.object({ node: z.object(fields).prefault({ size: 7 }) }) });
    const sizes = [app.reset("node", {}).get("node.size"), app.revert().get("node.size")];
    expect(sizes).toEqual([1, 7]);
  });
});
