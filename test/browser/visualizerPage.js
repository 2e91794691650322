import fs from "node:fs";
import { createRequire } from "node:module";
import { expect, onTestFinished } from "vitest";
import { useBrowser } from "../support/browser.js";
import { served } from "../visualizer/readers.js";

const AXE = fs.readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** Polls the texts of whatever a locator matches, with white space evened out. */
export function expectTexts(locator) {
  const texts = async () =>
    (await locator.allInnerTexts()).map((text) => text.replaceAll(/\s+/g, " ").trim());
  return expect.poll(texts);
}

/** The parts of the view, on a page or in a panel. */
export function partsOf(page) {
  const card = (name) => page.getByRole("region", { name, exact: true });
  return {
    page,
    card,
    state: page.getByRole("status", { name: "State" }),
    link: page.getByRole("status", { name: "Connection" }),
    health: page.getByRole("status", { name: "Health" }),
    sentence: page.locator(".sentence"),
    headline: page.getByRole("status", { name: "Headline" }),
    problems: page.locator(".notice.problem"),
    changes: page.locator(".notice.change"),
    earlier: page.locator(".notice.earlier"),
    table: page.getByRole("grid", { name: "Services" }),
    services: page.locator(".service-table .row:not(.head)"),
    graph: page.getByRole("group", { name: "Plugins by their needs" }),
    nodes: page.locator(".node"),
    node: (name) => page.locator(".nodes").getByTitle(new RegExp(`^${name}:`)),
    details: page.getByRole("group", { name: "Details" }),
    detail: (name) => page.getByRole("group", { name, exact: true }),
    button: (name) => page.getByRole("button", { name, exact: true }),
    active: page.locator(".state[data-active] > text:not(.time)"),
    waits: card("Waiting for").getByRole("listitem"),
    spans: card("Waterfall").getByRole("listitem"),
    errors: page.getByRole("article"),
    keys: page.getByRole("treeitem"),
    key: (name) => page.getByRole("treeitem", { name }),
    entry: (name) => page.getByRole("option", { name }),
    origin: page.getByRole("group", { name: "Origin" }).getByRole("listitem"),
  };
}

/** The words on the chart's most recent transition. SVG has no `innerText`. */
export function expectLatestTransition(page) {
  const label = page.locator('text[data-taken="latest"]');
  return expect.poll(() => label.allTextContents());
}

export function expectActive({ active }) {
  return expect.poll(() => active.allTextContents());
}

/** Polls the labels or titles of whatever a locator matches, in alphabetical order. */
export function expectLabels(locator) {
  return expect.poll(() =>
    locator.evaluateAll((all) => all.map((one) => one.ariaLabel ?? one.title).sort()),
  );
}

/** Presses Tab until the focus is on the element with this label. */
export async function tabTo(page, label) {
  for (let presses = 0; presses < 30; presses++) {
    await page.keyboard.press("Tab");
    if ((await page.evaluate(() => document.activeElement.ariaLabel)) === label) return;
  }
  throw new Error(`Tab never reaches "${label}".`);
}

/** What axe-core finds wrong with a page, of any severity. */
export async function axeFindings(page, selector = "html") {
  await page.evaluate(AXE);
  const { violations } = await page.evaluate((within) => window.axe.run(within), selector);
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}

/** Returns a function that shows an app in Chromium. An error in the page fails the test. */
export function useVisualizer() {
  const openPage = useBrowser();
  return async function show(app, options) {
    const visualizer = await served(app);
    const page = await openPage({ viewport: { width: 1440, height: 900 }, ...options });
    const [requests, complaints, crashes] = [[], [], []];
    page.on("request", (request) => requests.push(request.url()));
    page.on("console", (message) => complaints.push(message.text()));
    page.on("pageerror", (error) => crashes.push(error));
    onTestFinished(() => expect(crashes).toEqual([]));
    await page.goto(visualizer.url);
    await page.getByText("Connected").waitFor();
    return { ...partsOf(page), ...visualizer, requests, complaints };
  };
}
