import { controlOf, type AppControl } from "../../src/app/api/AppControl.js";
import type { AnyApp } from "../../src/app/api/AppTypes.js";
import { problemsOf } from "../../src/app/api/AppView.js";
import { checkFields, PORT } from "../../src/config/checkFields.js";
import { collectReport } from "../../src/inspect/stream/collectReport.js";
import { explainShownKey } from "../../src/inspect/stream/explainShownKey.js";
import { Feed } from "../../src/inspect/stream/Feed.js";
import type { AppSource } from "./answer.js";
import { servePage, type Visualizer } from "./servePage.js";

export interface VisualizerOptions {
  /** The port on 127.0.0.1. The default, 0, takes any that is free. */
  port?: number | undefined;
}

/**
 * Serves a live, read-only view of an app on loopback, until the app has stopped.
 * The app cannot move on before this has resolved, so plugins added on the next lines still count.
 */
export async function visualize(app: AnyApp, options: VisualizerOptions = {}): Promise<Visualizer> {
  const control = controlOf(app);
  checkFields(options, { port: PORT }, "visualize()");
  // The app now notes a slow start, which a page that opens afterwards must show.
  problemsOf(control);
  const release = control.app.wait("visualizer");
  try {
    return await serve(control, options.port ?? 0);
  } finally {
    control.background.timer(release, 0);
  }
}

async function serve(control: AppControl, port: number): Promise<Visualizer> {
  const feeds = new Set<Feed>();
  const source: AppSource = {
    stream(response) {
      const feed = new Feed(control, response);
      feeds.add(feed);
      response.once("close", () => feeds.delete(feed));
    },
    explain: async (app, path) => explainShownKey(control, app, path),
    report: async () => collectReport(control),
  };
  const page = await servePage(source, port, control.background);

  function close(): Promise<void> {
    for (const feed of feeds) feed.end();
    feeds.clear();
    return page.close();
  }
  void control.shutdown.closed.then(close);
  return { url: page.url, close };
}
