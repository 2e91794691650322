import type { LoadOptions } from "../../node/load/LoadOptions.js";
import { toJson } from "../format.js";
import { loadOptions } from "../loadOptions.js";
import { UsageError, type Call } from "../parseCall.js";
import { print, printWarning } from "../terminal.js";
import { describeConfig, type KnownKey } from "./describeConfig.js";
import { editorSchema } from "./editorSchema.js";
import { hideSecrets } from "./hideSecrets.js";
import { envTemplate, tomlTemplate } from "./templates.js";

/** `appcore schema` */
export async function printSchema(call: Call): Promise<void> {
  print(toJson(editorSchema(await describe(call, await loadOptions(call)))));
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

async function describe({ flags }: Call, options: LoadOptions): Promise<KnownKey> {
  const { root, warnings } = await describeConfig(options);
  hideSecrets(root, options.variables?.names);
  if ((flags.options ?? flags.schema) === undefined) {
    warnings.push("Only appcore's own keys are known. Name yours with --options or --schema.");
  }
  for (const message of warnings) printWarning({ message });
  return root;
}
