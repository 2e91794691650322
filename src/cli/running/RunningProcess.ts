import fs from "node:fs";
import { connect, type Socket } from "node:net";
import { resolve } from "node:path";
import { text } from "node:stream/consumers";
import { PATIENCE, type Answer, type Question, type Request } from "../../control/answers.js";
import {
  isDead,
  pidsWithSockets,
  socketFolder,
  socketOf,
  socketsElsewhere,
} from "../../control/sockets.js";
import { UsageError, type Call } from "../parseCall.js";

/** Another process, as its control socket shows it. */
export class RunningProcess {
  readonly path: string;
  /** Unknown for a process that `--socket` names. */
  readonly pid: number | undefined;

  constructor(path: string, pid?: number) {
    this.path = path;
    this.pid = pid;
  }

  /** Rejects with a sentence about the process, if that gives no answer. */
  async ask<Asked extends Question>(
    ask: Asked,
    about?: Omit<Request, "ask">,
  ): Promise<Answer<Asked>> {
    const subject = this.pid ? `Process ${this.pid}` : `The process at ${this.path}`;
    const socket = this.send({ ask, ...about });
    const silence = new Error(`${subject} does not answer within ${PATIENCE / 1000} s.`);
    socket.setTimeout(PATIENCE, () => socket.destroy(silence));
    let reply: { answer: Answer<Asked> } | { refusal: string };
    try {
      reply = JSON.parse(await text(socket));
    } catch (cause) {
      if (cause === silence) throw silence;
      const why = (cause as NodeJS.ErrnoException).code ?? "its reply cannot be read";
      throw new Error(`${subject} does not answer: ${why}.`, { cause });
    }
    if ("refusal" in reply) throw new Error(`${subject} ${reply.refusal}.`);
    return reply.answer;
  }

  /** Returns the socket on which the reply comes. */
  send(request: Request): Socket {
    const socket = connect({ path: this.path });
    socket.write(`${JSON.stringify(request)}\n`);
    return socket;
  }
}

/** The process that `--pid` or `--socket` names, or else all of this user's. Throws if there is none. */
export async function findProcesses({ flags }: Call): Promise<RunningProcess[]> {
  if (flags.socket !== undefined) {
    const path = resolve(flags.socket);
    if (await isDead(path)) throw new Error(`No process listens at ${path}.`);
    return [new RunningProcess(path)];
  }
  if (flags.pid !== undefined && !/^[1-9]\d*$/.test(flags.pid))
    throw new UsageError("--pid needs the number of a process.");

  const found: RunningProcess[] = [];
  for (const pid of pidsWithSockets()) {
    if (pid !== Number(flags.pid ?? pid)) continue;
    if (!(await isDead(socketOf(pid)))) found.push(new RunningProcess(socketOf(pid), pid));
    else if (isGone(pid)) fs.rmSync(socketOf(pid), { force: true });
  }
  if (found.length) return found;

  // Another temporary folder may be there to keep processes apart, so these are asked only by pid.
  const others = socketsElsewhere();
  const named = others.find(({ pid }) => pid === Number(flags.pid));
  if (named) return [new RunningProcess(named.path, named.pid)];
  const advice = others.length
    ? `These have another TMPDIR, and can be named with --pid: ${others.map(({ pid }) => pid).join(", ")}.`
    : "If it has another TMPDIR, or run() was given a path, name its socket with --socket.";
  throw new Error(
    `No running process${flags.pid ? ` with the pid ${flags.pid}` : ""} has a control socket in ` +
      `${socketFolder()}. ${advice}`,
  );
}

/** The same, for a command that takes only one. */
export async function findProcess(call: Call): Promise<RunningProcess> {
  const found = await findProcesses(call);
  if (found.length === 1) return found[0]!;
  const pids = found.map(({ pid }) => pid).join(", ");
  throw new UsageError(
    `Several processes are running: ${pids}. Choose one with --pid. appcore status shows their names.`,
  );
}

/** On macOS a frozen process refuses connections too, once enough of them are waiting. */
function isGone(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch {
    return true;
  }
}
