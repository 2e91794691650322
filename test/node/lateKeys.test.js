import { defineService } from "appcore";
import { prepare } from "appcore/node";
import { expect, test } from "vitest";
import { z } from "zod";
import { rejectionOf } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { prepared } from "../support/loading.js";
import { gatherWarnings } from "../support/services.js";
import { given } from "../support/variables.js";

test("a default that comes after the load makes its key known, for a single _ and for _FILE", async () => {
  const at = tempFolder({ motto: "sesame\n" });
  const environment = { S_PURGE_KEEP_DAYS: "365", S_PURGE__MOTTO_FILE: at("motto") };
  const app = await prepared(given({}, environment));
  app.defaults({ purge: { keep_days: 30, motto: "" } });
  expect(app.options).toEqual({ purge: { keep_days: 365, motto: "sesame" } });
  expect(JSON.stringify(app)).not.toContain("sesame");
  const before = app.options;
  await app.reload();
  expect(app.options).toBe(before);
});

test("a table that a plugin's defaults claim gets no warning from the app's schema", async () => {
  const warnings = gatherWarnings();
  const plugins = [(app) => void app.defaults({ purge: { days: 30 }, verbose: false })];
  const app = await prepared(given({}, { S_PURGE__DAYS: "3" }, { schema: z.object({}), plugins }));
  await (await app.reached("running")).reload();
  expect([app.get("purge.days"), warnings]).toEqual([3, []]);
});

test("a missing secret file fails the load only while its service is on", async () => {
  const config = z.object({ password: z.string() });
  const plugins = [defineService({ name: "mail", optional: true, config, start() {} })];
  const environment = { S_MAIL__PASSWORD_FILE: "/no/such" };
  const app = await prepared(given({ mail: { enabled: false } }, environment, { plugins }));
  expect(app.get("mail")).toEqual({ enabled: false });
  const error = await rejectionOf(prepare(given({}, environment, { plugins })));
  expect(error.code).toBe("APPCORE_FILE_NOT_FOUND");
});
