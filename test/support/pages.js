import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { build } from "rolldown";
import { expect, onTestFinished } from "vitest";
import { ROOT } from "./folders.js";

/** The first example in a page of the docs whose fence has exactly this info string. */
export function docExample(name, info) {
  const text = fs.readFileSync(join(ROOT, "docs", name), "utf8");
  return new RegExp(`^\`\`\`${info}\\n(.*?)^\`\`\`$`, "ms").exec(text)[1];
}

/** Bundles source for the browser, as if it were a file in test/, with development warnings on. */
export async function bundle(source) {
  const input = join(ROOT, "test/entry.jsx");
  const { output } = await build({
    input,
    platform: "browser",
    write: false,
    tsconfig: false,
    // "use client" means nothing in a plain bundle. The other check spares an installed package.
    checks: { moduleLevelDirective: false, ineffectiveDynamicImport: false },
    transform: {
      define: {
        "process.env.NODE_ENV": '"development"',
        __VUE_OPTIONS_API__: "true",
        __VUE_PROD_DEVTOOLS__: "false",
        __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: "true",
      },
    },
    plugins: [
      {
        name: "entry",
        resolveId: (id) => (id === input ? id : null),
        load: (id) => (id === input ? source : null),
      },
    ],
  });
  return output[0].code;
}

/** Serves a page for each `{ body, script }`, by path, during the current test. Returns the origin. */
export async function servePages(pages) {
  const server = createServer(({ url }, response) => {
    const page = pages[url.replace(/\?script$/, "")];
    if (!page) return response.writeHead(204).end();
    const isScript = url.endsWith("?script");
    response.setHeader("content-type", `text/${isScript ? "javascript" : "html"}; charset=utf-8`);
    const html = `<!doctype html>${page.body ?? "<main></main>"}<script type="module" src="?script"></script>`;
    response.end(isScript ? page.script : html);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Collects a page's warnings and errors. Any that the test leaves in the list fail it. */
export function complaintsOf(page) {
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => {
    if (["warning", "error"].includes(message.type())) complaints.push(message.text());
  });
  onTestFinished(() => expect(complaints).toEqual([]));
  return complaints;
}

/** Waits until the page's `<main>` reads as given. */
export function expectText(page, text) {
  return expect.poll(() => page.textContent("main")).toBe(text);
}
