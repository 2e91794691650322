import fs from "node:fs";
import { prepare } from "appcore/node";
import { describe, expect, onTestFinished, test } from "vitest";
import { idle, machine } from "../control/asking.js";
import { useBrowser } from "../support/browser.js";
import { tempFolder } from "../support/folders.js";
import { startScript } from "../support/processes.js";
import { served } from "../visualizer/readers.js";
import { axeFindings, expectTexts, partsOf } from "./visualizerPage.js";

const openPage = useBrowser();
const WELL = "Running, and all is well";
const LOST = "The app is not heard from";

/** Starts a program under `run`, which evaluates `onInput` when it is sent anything. */
async function startShop({ port = 0, onInput = "" } = {}) {
  const program = startScript(`
    import Appcore from "appcore";
    import { run } from "appcore/node";
    import { visualize } from "appcore/visualizer";
    const app = Appcore({ name: "shop" });
    const visualizer = await visualize(app, { port: ${port} });
    process.stdin.on("data", () => { ${onInput} });
    await run(app);
    console.log(visualizer.url);`);
  const [url] = await program.printed(/http:\S+/);
  return { ...program, url };
}

async function watch(url) {
  const view = partsOf(await openPage({ viewport: { width: 1440, height: 900 } }));
  await view.page.goto(url);
  await expectTexts(view.headline).toEqual([WELL]);
  return view;
}

async function expectLost({ page, headline }) {
  await expectTexts(headline).toEqual([LOST]);
  await expectTexts(page.locator(".identity")).toEqual([
    expect.stringMatching(/^shop last known: running/),
  ]);
  expect(await page.title()).toBe("not heard from · shop · appcore");
}

describe("an app is said to be not heard from", () => {
  test.each(["process.exit(1)", "visualizer.close()"])("after %s", async (onInput) => {
    const { child, url } = await startShop({ onInput });
    const view = await watch(url);
    child.stdin.write("now");
    await expectLost(view);
  });

  test("when it is killed, and still when a new process has its port", async () => {
    const { child, url, exited } = await startShop();
    const view = await watch(url);
    child.kill("SIGKILL");
    await exited;
    await expectLost(view);
    expect(await axeFindings(view.page)).toEqual([]);
    const refused = view.page.waitForResponse((response) => response.status() === 403);
    await startShop({ port: new URL(url).port });
    await refused;
    await expectLost(view);
  });

  test.skipIf(process.platform === "win32")("for as long as it is frozen", async () => {
    const { child, url } = await startShop();
    const view = await watch(url);
    child.kill("SIGSTOP");
    await expectLost(view);
    child.kill("SIGCONT");
    await expectTexts(view.headline).toEqual([WELL]);
    expect(await view.page.title()).toBe("running · shop · appcore");
  });
});

test.skipIf(process.platform === "win32")(
  "visualize --running shows another process, with its sources, and when it is frozen or killed",
  async () => {
    const here = machine();
    const { child } = await here.start(idle());
    const [url] = await here.startCommand("visualize --running").printed(/http:\S+/);
    const view = await watch(url);
    await view.key(/^name/).click();
    await expectTexts(view.origin).toEqual([expect.stringMatching(/^"shop" /)]);
    child.kill("SIGSTOP");
    await expectLost(view);
    child.kill("SIGCONT");
    await expectTexts(view.headline).toEqual([WELL]);
    child.kill("SIGKILL");
    await expectTexts(view.link).toEqual(["Reconnecting"]);
    await expectLost(view);
  },
);

test("a selected key shows its present file and line, although its value stays", async () => {
  const at = tempFolder({ "shop.toml": "port = 1\n", "more.toml": "\nport = 1\n" });
  const app = await prepare({ configFile: at("shop.toml"), environment: {} });
  onTestFinished(() => app.stop());
  const { key, origin } = await watch((await served(app)).url);
  await key(/^port/).click();
  await expectTexts(origin).toEqual([`1 file ${at("shop.toml")}:1`]);

  fs.writeFileSync(at("shop.toml"), "# One\n# Two\nport = 1\n");
  await app.reload();
  await expectTexts(origin).toEqual([`1 file ${at("shop.toml")}:3`]);

  fs.writeFileSync(at("shop.toml"), 'port = 1\n[includes]\nspecs = ["./more.toml"]\n');
  await app.reload();
  await expectTexts(origin).toEqual([`1 file ${at("more.toml")}:2`, `1 file ${at("shop.toml")}:1`]);
});
