import { controlOf, type AppControl } from "../app/api/AppControl.js";
import { Appcore } from "../app/api/Appcore.js";
import { findPackage, withoutScope } from "../node/files/findPackage.js";
import { Loader } from "../node/load/Loader.js";
import { loadOptions } from "./loadOptions.js";
import { UsageError, type Call } from "./parseCall.js";

/** A loader, and the app that it loads into. That app is given no plugin, so nothing starts. */
export interface Loading {
  loader: Loader;
  control: AppControl;
}

/** Runs a command with a loader for the configuration that the flags choose. */
export async function withLoader(
  call: Call,
  command: (call: Call, loading: Loading) => Promise<void> | void,
): Promise<void> {
  const { flags } = call;
  const options = await loadOptions(call);
  // The module of `--options` is part of the program, and so stands in for its entry script.
  const here = findPackage(flags.options);
  if ((flags.app ?? flags.file ?? flags.options ?? here?.name) === undefined) {
    throw new UsageError("Say which configuration to read, with --app NAME or --file FILE.");
  }
  // That package has the template only if it is the application that was asked for.
  const isHere =
    flags.app === undefined ||
    flags.options !== undefined ||
    [here?.name, withoutScope(here?.name ?? "")].includes(flags.app);
  const control = controlOf(Appcore());
  try {
    await command(call, {
      control,
      loader: new Loader(control, options, () => (isHere ? here : undefined)),
    });
  } finally {
    // An acquirer may have opened something that would keep the process alive.
    await control.app.stop();
  }
}
