import type { AppSecrets } from "../../secrets/AppSecrets.js";
import type { Limit } from "../base/Deadline.js";
import { quoteName } from "../lifecycle/describeLocks.js";
import type { Errors } from "../lifecycle/Errors.js";
import type { PlainPlugin } from "../plugins/checkPlugin.js";
import type { PluginRegistry } from "../plugins/PluginRegistry.js";
import type { Cleanups } from "./Cleanups.js";
import type { Shutdown } from "./Shutdown.js";
import type { StopWaits } from "./StopWaits.js";

interface TeardownHost {
  cleanups: Cleanups;
  errors: Errors;
  plugins: PluginRegistry;
  secrets: AppSecrets;
  shutdown: Pick<Shutdown, "limitOf" | "fail">;
  waits: StopWaits;
}

/** The longest that a plugin past its deadline gets to finish, each time it is waited for. */
const GRACE = 500;

/** The steps of a stop or a rollback: wait for the plugins in mid-start, then run the cleanups. */
export async function tearDown(host: TeardownHost): Promise<void> {
  const { cleanups, errors, plugins, shutdown } = host;
  // The chart calls from inside its turn, and the state's hooks come first.
  await Promise.resolve();
  const limit = shutdown.limitOf("stopTimeout");
  await allowGrace(host, ({ needs }) => needs?.length, limit);
  await awaitStarting(host, limit ?? shutdown.limitOf("startTimeout"));
  errors.forgetReported();
  do {
    await cleanups.runAll();
    await allowGrace(host, ({ stop }) => stop, limit);
  } while (!cleanups.isEmpty);
  cleanups.close();
  plugins.noteAllStopped();
}

/** A plugin past its deadline has been named already, but may yet finish and need stopping. */
async function allowGrace(
  { plugins, waits }: TeardownHost,
  matters: (plugin: PlainPlugin) => unknown,
  limit: Limit | undefined,
): Promise<void> {
  const overdue = plugins.starting.filter(
    ({ deadline, plain }) => !deadline && plain && matters(plain),
  );
  if (!limit || !overdue.length) return;
  await waits.wait(
    plugins.when(() => overdue.every(({ run }) => !run.isStarting)),
    { describe: () => "An overdue start", limit: { ...limit, ms: Math.min(GRACE, limit.ms) } },
  );
}

async function awaitStarting(host: TeardownHost, limit: Limit | undefined): Promise<void> {
  const { plugins, secrets, shutdown, waits } = host;
  if (!plugins.expected) return;
  const expected = () => plugins.starting.filter(({ deadline }) => deadline);
  const describe = (): string => {
    const names = expected().map(({ node }) => quoteName(node.name, secrets.masker));
    return `The start of plugin ${names.join(", ")}`;
  };
  const ended = plugins.when(() => !plugins.expected);
  const overdue = await waits.wait(ended, { describe, limit });
  if (!overdue) return;
  shutdown.fail(overdue, undefined);
  plugins.abandon(expected(), overdue);
}
