import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isList, isTable } from "../../machines/config/Table.js";
import { checkOptions } from "../node/load/checkOptions.js";
import type { LoadOptions } from "../node/load/LoadOptions.js";
import { importModule } from "./importModule.js";
import { UsageError, type Call } from "./parseCall.js";

/** The program's own options, if `--options` names them, with the other flags laid over them. */
export async function loadOptions({ flags }: Call): Promise<LoadOptions> {
  const own = flags.options === undefined ? {} : await importOptions(flags.options);
  return {
    ...own,
    application: { name: flags.app ?? own.application?.name },
    configFile: flags.file ?? own.configFile,
    envPrefix: flags["env-prefix"] ?? own.envPrefix,
    environment: isList(own.environment) ? own.environment : (flags.dotenv ?? own.environment),
    schema: flags.schema === undefined ? own.schema : await importSchema(flags.schema),
    variables: {
      ...own.variables,
      files: flags.files ?? own.variables?.files,
      expand: flags.expand ?? own.variables?.expand,
      ignoreEmpty: flags["ignore-empty"] ?? own.variables?.ignoreEmpty,
    },
  };
}

async function importOptions(path: string): Promise<LoadOptions> {
  const options = await (await importModule(path)).default;
  const rule = `${path} must export the options of prepare() by default.`;
  if (!isTable(options)) throw new UsageError(rule);
  try {
    checkOptions(options);
  } catch (error) {
    throw new UsageError(`${rule} ${(error as Error).message}`);
  }
  return options;
}

async function importSchema(path: string): Promise<StandardSchemaV1> {
  const module = await importModule(path);
  const schema = [module.default, module.schema].find((value) => "~standard" in Object(value));
  if (schema) return schema as StandardSchemaV1;
  throw new UsageError(`${path} must export a Standard Schema, by default or as "schema".`);
}
