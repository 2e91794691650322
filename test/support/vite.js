import fs from "node:fs";
import { createServer } from "vite";
import { onTestFinished } from "vitest";
import { ROOT } from "./folders.js";

/**
 * Serves a temporary project under Vite during the current test. `save` writes a file and tells Vite,
 * whose own watcher would drop a change that comes within 50 ms of the file's last one.
 */
export async function startVite(at, { plugins, server } = {}) {
  const vite = await createServer({
    root: at(),
    plugins,
    logLevel: "error",
    server: { host: "127.0.0.1", port: 0, fs: { allow: [at(), ROOT] }, watch: null, ...server },
  });
  onTestFinished(() => vite.close());
  await vite.listen();
  const url = vite.resolvedUrls.local[0];
  return {
    url,
    save(file, text) {
      fs.writeFileSync(at(file), text);
      vite.watcher.emit("change", at(file));
    },
    /** Opens the project, and waits until the page can hear of a save. */
    async openIn(page) {
      const connected = page.waitForEvent("console", (line) => line.text().includes("connected."));
      await page.goto(url);
      await connected;
    },
  };
}
