import { defineService } from "appcore";
import { prepare } from "appcore/node";
import { expect, test } from "vitest";

const start = () => {};

test.each([
  ["confgFile", "Did you mean configFile?"],
  ["config_file", "Did you mean configFile?"],
  ["wacth", "Did you mean watch?"],
  ["colour", "The options are: application, configFile,"],
])("prepare answers the option %s with: %s", async (name, advice) => {
  await expect(prepare({ [name]: "x" })).rejects.toMatchObject({
    code: "APPCORE_INVALID_ARGUMENT",
    message: expect.stringContaining(advice),
  });
});

test("a service's field that is like no other gets the list, and no wild guess", () => {
  expect(() => defineService({ name: "db", start, retry: { jitter: true } })).toThrow(
    'Unknown option "jitter" of the retry of service "db". The options are: attempts, delay, maxDelay, when.',
  );
});

test.each([
  [0, "0"],
  [-1, "-1"],
  [2.5, "2.5"],
  [NaN, "NaN"],
  [-4711, "number"],
  [47.11, "number"],
  ["0", "string"],
])("the wrong value %o is shown as %s, since a longer number may be secret", (attempts, shown) => {
  expect(() => defineService({ name: "db", start, retry: { attempts } })).toThrow(
    `but got ${shown}.`,
  );
});
