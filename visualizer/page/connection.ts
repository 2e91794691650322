import { formatKey, type Path } from "../../machines/config/keys.js";
import type { StreamEvent } from "../../src/inspect/stream/StreamEvent.js";
import type { Explanation } from "../../src/config/Origins.js";
import type { Recording } from "../model/Recording.js";

const FIRST_PAUSE = 250;
const LONGEST_PAUSE = 4000;

/** Feeds the server's stream to a recording, and reconnects until the server says it is over. */
export function followStream(recording: Recording, pause = FIRST_PAUSE): void {
  const source = new EventSource(`/events${location.search}`);
  source.addEventListener("message", ({ data }: MessageEvent<string>) => {
    pause = FIRST_PAUSE;
    for (const event of JSON.parse(data) as StreamEvent[]) recording.take(event);
    recording.setLink("connected");
  });
  source.addEventListener("end", () => {
    source.close();
    recording.setLink("closed");
  });
  // The browser's own retry gives up for good at the first answer that is not a stream.
  source.addEventListener("error", () => {
    source.close();
    recording.setLink("reconnecting");
    setTimeout(() => followStream(recording, Math.min(pause * 2, LONGEST_PAUSE)), pause);
  });
}

/** Asks the server where a key's value came from. */
export async function fetchExplanation(app: string, path: Path): Promise<Explanation | undefined> {
  const query = new URLSearchParams({ app, key: formatKey(path) });
  const response = await fetch(`/explain${location.search}&${query}`);
  return response.ok ? ((await response.json()) as Explanation) : undefined;
}

/** Has the browser download a report, which the server makes. */
export function downloadReport(appName: string): void {
  const link = document.createElement("a");
  link.href = `/report${location.search}`;
  link.download = `${appName}-report.html`;
  link.click();
}
