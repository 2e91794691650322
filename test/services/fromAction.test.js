import { Appcore, defineService } from "appcore";
import { expect, onTestFinished, test, vi } from "vitest";
import { createActor, createMachine } from "xstate";

test("an action of the program's own machine may add a service, with no warning from XState", async () => {
  const warn = vi.spyOn(console, "warn");
  onTestFinished(() => warn.mockRestore());
  const db = defineService({ name: "db", retry: { attempts: 17 }, start: () => "pool" });
  const app = Appcore();
  createActor(createMachine({ entry: () => app.use(db) })).start();
  expect(await db.ready(app)).toBe("pool");
  await app.stop();
  expect(warn).not.toHaveBeenCalled();
});
