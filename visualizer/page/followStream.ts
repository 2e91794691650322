import type { StreamEvent } from "../../src/inspect/stream/StreamEvent.js";
import type { Recording } from "../model/Recording.js";

/** How long to wait before connecting again, in milliseconds. */
const PAUSE = 1000;
/** An app that has sent no heartbeat for this many milliseconds is frozen, or cut off. */
const SILENCE = 3000;

/** Feeds the server's stream to a recording, and reconnects until the server says it is over. */
export async function followStream(recording: Recording, onNews: () => void): Promise<void> {
  let watchdog: ReturnType<typeof setTimeout> | undefined;
  function setLink(link: Recording["link"]): void {
    recording.setLink(link);
    clearTimeout(watchdog);
    // The connection is kept, since a frozen process may go on where it stopped.
    if (link === "connected") watchdog = setTimeout(() => setLink("silent"), SILENCE);
    onNews();
  }

  /** Resolves to true if the server has said that it is over, or the recording is full. */
  async function readOneConnection(): Promise<boolean> {
    for await (const lines of linesOf(await fetch(`/events${location.search}`))) {
      const batches = lines.map((line) => JSON.parse(line) as StreamEvent[] | "end");
      for (const event of batches.flat()) if (event !== "end") recording.take(event);
      setLink(batches.includes("end") ? "closed" : "connected");
      if (recording.isFull || recording.link === "closed") return true;
    }
    return false;
  }

  while (recording.link !== "closed") {
    // A connection that breaks is like one that ends too early.
    if (await readOneConnection().catch(() => false)) continue;
    setLink("reconnecting");
    await new Promise((resolve) => setTimeout(resolve, PAUSE));
  }
}

/** The whole lines of a response, as many at a time as have arrived. A refusal has none. */
async function* linesOf({ ok, body }: Response): AsyncGenerator<string[]> {
  if (!ok) return;
  const reader = body!.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  try {
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const lines = chunk.value.split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop()!;
      if (lines.length) yield lines;
    }
  } finally {
    // This closes the connection. It rejects if that has broken, which after the end is no news.
    await reader.cancel().catch(() => {});
  }
}
