import type { MessageChannel as NodeChannel } from "node:worker_threads";
import { nodeProcess } from "./platform.js";

/** One for each message that is on its way. */
const waiting = new Map<number, () => void>();
let lastMessage = 0;
let channel: MessageChannel | NodeChannel | undefined;

/**
 * Calls `fire` in a later task, as early as it can, and returns its canceller. A message is quicker
 * than a timer, and neither fake timers nor a background tab hold it back. A timer runs beside it,
 * so that advancing fake timers fires too. Whichever comes first counts.
 */
export function nextTask(fire: () => void): () => void {
  let isDue = true;
  const cancel = (): void => {
    isDue = false;
    clearTimeout(timer);
  };
  const fireOnce = (): void => {
    if (!isDue) return;
    cancel();
    fire();
  };
  const timer = setTimeout(fireOnce, 0);
  // Going through a promise keeps the caller's async context, as a timer does.
  void new Promise<void>(post).then(fireOnce);
  return cancel;
}

function post(onArrival: () => void): void {
  if (!(channel ??= openChannel())) return;
  waiting.set(++lastMessage, onArrival);
  if ("ref" in channel.port1) channel.port1.ref();
  channel.port2.postMessage(lastMessage);
}

function receive(message: number): void {
  waiting.get(message)!();
  waiting.delete(message);
  if (!waiting.size && "unref" in channel!.port1) channel!.port1.unref();
}

function openChannel(): typeof channel {
  // jsdom hides the global, but Node still has the class.
  const Channel =
    globalThis.MessageChannel ?? nodeProcess?.getBuiltinModule?.("worker_threads").MessageChannel;
  if (!Channel) return undefined;
  const opened = new Channel() as MessageChannel | NodeChannel;
  // Node's own `on` spares it from making a `MessageEvent`, for which it loads a large module.
  if ("on" in opened.port1) opened.port1.on("message", receive);
  // Cloudflare's runtime delivers a message in a microtask, which is too soon.
  else if (globalThis.navigator?.userAgent === "Cloudflare-Workers") return undefined;
  else opened.port1.onmessage = ({ data }) => receive(data as number);
  return opened;
}
