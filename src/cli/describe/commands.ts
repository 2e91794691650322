import type { LoadOptions } from "../../node/load/LoadOptions.js";
import { toJson } from "../format.js";
import { loadOptions } from "../loadOptions.js";
import { UsageError, type Call } from "../parseCall.js";
import { print, printWarning } from "../terminal.js";
import { describeConfig } from "./describeConfig.js";
import { forEditors } from "./forEditors.js";
import { withKeys, type JsonSchema } from "./JsonSchema.js";
import { envTemplate, tomlTemplate } from "./templates.js";

const SCHEMA_KEY = { description: "In a JSON file, where an editor finds this schema." };

/** `appcore schema` */
export async function printSchema(call: Call): Promise<void> {
  const schema = await describe(call, await loadOptions(call));
  print(toJson(forEditors(withKeys(schema, { $schema: SCHEMA_KEY }))));
}

/** `appcore template`, with or without `--env` */
export async function printTemplate(call: Call): Promise<void> {
  const options = await loadOptions(call);
  const { envPrefix, variables } = options;
  if (call.flags.env && !envPrefix && !Object.keys(variables?.names ?? {}).length) {
    throw new UsageError(
      "No key has a variable. Give --env-prefix NAME, or --options with envPrefix or variables.names.",
    );
  }
  const template = call.flags.env ? envTemplate : tomlTemplate;
  print(template(await describe(call, options), options));
}

async function describe({ flags }: Call, options: LoadOptions): Promise<JsonSchema> {
  const { schema, warnings } = await describeConfig(options);
  if ((flags.options ?? flags.schema) === undefined) {
    warnings.push("Only appcore's own keys are known. Name yours with --options or --schema.");
  }
  for (const message of warnings) printWarning({ message });
  return schema;
}
