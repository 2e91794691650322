import { visualize } from "../../visualizer/server/visualize.js";
import { isApp } from "../app/api/coreOf.js";
import { setEntryScript } from "../node/files/findPackage.js";
import { run } from "../node/process/run.js";
import { importModule } from "./importModule.js";
import { portOf, UsageError, type Call } from "./parseCall.js";
import { print } from "./terminal.js";

/** `appcore visualize MODULE`. It stays up until a signal, through a failed or stuck start too. */
export async function serveModule(call: Call): Promise<void> {
  const { operand } = call;
  const port = portOf(call);
  setEntryScript(operand!);
  const app = await (await importModule(operand!)).default;
  if (!isApp(app)) throw new UsageError(`${operand} must export an app by default.`);

  // A stuck start is what people come to look at, so it gets no deadline that it did not ask for.
  app.defaults("lifecycle.startTimeout", 0);
  void run(app, { stayUp: true });
  try {
    print(`Visualizer: ${(await visualize(app, { port })).url}`);
  } catch (error) {
    void app.stop().catch(() => {});
    throw error;
  }
}
