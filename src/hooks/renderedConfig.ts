// The config that a server renders, and so the one that hydration renders too.
import { adopt } from "../../machines/config/adopt.js";
import { applyWrite } from "../../machines/config/applyWrite.js";
import { parseKey, type Key } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { EMPTY, type Table } from "../../machines/config/Table.js";
import { controlOf } from "../app/api/AppControl.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { serializeBrowserOptions } from "../app/api/configMethods.js";
import { isClient } from "../app/base/platform.js";
import { browserOptions } from "../config/browserOptions.js";
import type { ConfigStore } from "../config/ConfigStore.js";
import type { SecretLayer } from "../secrets/ListedSecrets.js";

/** A whole config, without what `secretKeys` lists and what secret layers hold. */
export function withoutMarkedSecrets(
  config: Table,
  layers: readonly SecretLayer[] = [],
  secret = EMPTY,
): Table {
  return browserOptions({ ...config, browserKeys: [], browserOptions: config }, layers, secret);
}

/**
 * An app's config, or the `given` one, without marked secrets. What the app sends to the browser
 * stands there as the browser will read it: a date is text, and a withheld key is absent.
 */
export function renderedConfig(app: AnyApp, given: Table | undefined): Table {
  const { config, secrets } = controlOf(app);
  const whole = config.read([]) as Table;
  if (isClient && config.keepers.length) given ??= withoutSavedChoices(config);
  let rendered = withoutMarkedSecrets(given ?? whole, config.layers, secrets.fromSecretLayers);
  if (!given) {
    for (const key of [whole.browserKeys ?? []].flat()) {
      const path = parseKey(key as Key);
      if (path.length) rendered = applyWrite(rendered, { type: "config.unset", key: path });
    }
    rendered = merge(rendered, [JSON.parse(serializeBrowserOptions(app)) as Table]);
  }
  // Equal parts keep the app's identities, so the end of hydration does not render them again.
  return adopt(rendered, whole);
}

/** The server knew nothing of what `persist` has restored in this browser. */
function withoutSavedChoices(config: ConfigStore): Table {
  const savedKeys = config.keepers.flatMap(({ keys }) => keys);
  const stack = config.stack.withWrites([], savedKeys);
  const verdict = config.check(stack);
  // Hydration cannot wait for an async schema, so it then does without the defaults of those keys.
  if ("then" in verdict) verdict.catch(() => {});
  const output = "output" in verdict ? verdict.output : stack.outputAfter(config.stack);
  return merge(output, [config.builtIn], true);
}
