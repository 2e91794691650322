import { expect, test } from "vitest";
import { startScript } from "../support/processes.js";

test("a storage that gives objects in place of text is a problem, and the app starts", async () => {
  const { exited } = startScript(`
    import { Appcore, persist } from "appcore";
    import { status } from "appcore/inspect";
    const storage = { getItem: () => ({}), setItem() {} };
    const app = Appcore().use(persist({ name: "shop", keys: ["theme"], storage }));
    console.log(status(await app.reached("running")).problems[0].message);`);
  expect((await exited).stdout).toBe(
    'The storage of "shop" cannot be used: getItem gave no text.\n',
  );
});
