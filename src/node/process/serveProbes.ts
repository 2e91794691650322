import { once } from "node:events";
import { AppcoreError } from "../../../machines/AppcoreError.js";
import { answer, answerProbe, type Question, type Verdict } from "./probes.js";
import type { ProbeAddress } from "./RunOptions.js";

const QUESTIONS = new Map<string | undefined, Question>([
  ["/ready", "ready"],
  ["/live", "live"],
]);

/** Serves `/ready` and `/live` until the exit, and keeps no process alive. Resolves once it listens. */
export async function serveProbes(
  { port, host = "127.0.0.1" }: ProbeAddress,
  currentVerdict: () => Verdict,
): Promise<void> {
  // Loaded here, so that a program without probes does not pay for it.
  const server = process.getBuiltinModule("node:http").createServer((request, response) => {
    const question = QUESTIONS.get(request.url?.split("?")[0]);
    if (question) answerProbe(response, question, currentVerdict());
    else answer(response, 404, "unknown");
  });
  server.unref().on("connection", (socket) => socket.unref());

  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const why = code === "EADDRINUSE" ? "it is in use" : `the system answered ${code}`;
    const message = `The probes cannot listen on port ${port} of ${host}: ${why}.`;
    throw new AppcoreError("APPCORE_LISTEN_FAILED", message, { cause });
  }
}
