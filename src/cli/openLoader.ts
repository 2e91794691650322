import type { StandardSchemaV1 } from "@standard-schema/spec";
import { controlOf, type AppControl } from "../app/api/AppControl.js";
import { Appcore } from "../app/api/Appcore.js";
import { findPackage, withoutScope } from "../node/files/findPackage.js";
import { Loader } from "../node/load/Loader.js";
import { importModule } from "./importModule.js";
import { UsageError, type Call } from "./parseCall.js";

/** A loader for the configuration that the flags choose, and the app that it loads into. */
export async function openLoader({
  flags,
}: Call): Promise<{ control: AppControl; loader: Loader }> {
  const here = findPackage(undefined);
  const name = flags.app ?? here?.name;
  if (name === undefined && flags.file === undefined) {
    throw new UsageError("Say which configuration to read, with --app NAME or --file FILE.");
  }
  const options = {
    application: { name },
    configFile: flags.file,
    envPrefix: flags["env-prefix"],
    environment: flags.dotenv,
    schema: flags.schema === undefined ? undefined : await importSchema(flags.schema),
  };
  const control = controlOf(Appcore());
  // The package in this folder has the template only if it is the application that was asked for.
  const isHere = name === undefined || withoutScope(name) === here?.name;
  return {
    control,
    loader: new Loader(control, options, () => (isHere ? here : undefined)),
  };
}

async function importSchema(path: string): Promise<StandardSchemaV1> {
  const module = await importModule(path);
  const schema = [module.default, module.schema].find((value) => "~standard" in Object(value));
  if (schema) return schema as StandardSchemaV1;
  throw new UsageError(`${path} must export a Standard Schema, by default or as "schema".`);
}
