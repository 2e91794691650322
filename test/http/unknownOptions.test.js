import { Appcore, defineService } from "appcore";
import { serve } from "appcore/http";
import { expect, test } from "vitest";

const ALL = "The options are: port, host, path, fd, https, upgrade, early.";

test.each([
  ["baseUrl", ALL],
  ["cert", ALL],
  ["Port", "Did you mean port?"],
  ["upgrades", "Did you mean upgrade?"],
])("serve answers the option %s with: %s", async (name, advice) => {
  const start = (scope) => serve(scope, () => {}, { [name]: 1 });
  const app = Appcore().use(defineService({ name: "web", start }));
  const { cause } = await app.reached("running").catch((error) => error);
  expect(cause.message).toBe(`Unknown option "${name}" of serve() in service "web". ${advice}`);
  await app.stop();
});
