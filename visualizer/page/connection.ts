import { formatKey, type Path } from "../../machines/config/keys.js";
import type { StreamEvent } from "../../src/inspect/stream/StreamEvent.js";
import type { Explanation } from "../../src/config/Origins.js";
import type { Recording } from "../model/Recording.js";

/** How long to wait before connecting again, in milliseconds. */
const PAUSE = 1000;
/** An app that has sent no heartbeat for this many milliseconds is frozen, or cut off. */
const SILENCE = 3000;

let watchdog: ReturnType<typeof setTimeout> | undefined;

/** Feeds the server's stream to a recording, and reconnects until the server says it is over. */
export async function followStream(recording: Recording): Promise<void> {
  while (recording.link !== "closed") {
    // A connection that breaks is like one that ends too early.
    if (await readStream(recording).catch(() => false)) continue;
    recording.setLink("reconnecting");
    await new Promise((resolve) => setTimeout(resolve, PAUSE));
  }
}

/** Reads one connection. Resolves to true if the server has said that it is over, or the recording is full. */
async function readStream(recording: Recording): Promise<boolean> {
  const connection = new AbortController();
  const response = await fetch(`/events${location.search}`, { signal: connection.signal });
  for await (const line of linesOf(response)) {
    const events = JSON.parse(line) as StreamEvent[] | "end";
    if (events !== "end") for (const event of events) recording.take(event);
    recording.setLink(events === "end" ? "closed" : "connected");
    clearTimeout(watchdog);
    // The connection is kept, since a frozen process may go on where it stopped.
    watchdog = setTimeout(
      () => recording.link === "connected" && recording.setLink("silent"),
      SILENCE,
    );
    if (recording.isFull) connection.abort();
    if (recording.isFull || events === "end") return true;
  }
  return false;
}

/** The whole lines of a response as they arrive. A refusal has none. */
async function* linesOf({ ok, body }: Response): AsyncGenerator<string> {
  if (!ok) return;
  const reader = body!.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = chunk.value.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    yield* lines;
  }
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
