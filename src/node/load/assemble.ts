import { beginEdit } from "../../../machines/config/applyWrite.js";
import { diff } from "../../../machines/config/diff.js";
import type { Table } from "../../../machines/config/Table.js";
import type { Load, Merged, ServiceTables } from "../../config/ConfigLoader.js";
import { plainLayer } from "../../config/Origins.js";
import { beneathVariables, type Stack } from "../../config/Stack.js";
import { Writes } from "../../config/Writes.js";
import { Settings } from "../sources/env/Settings.js";
import type { LoadPass, SourceFile } from "../sources/LoadPass.js";
import { acquire, changedParts } from "./acquire.js";
import { checkLoad, servicesThatAreOff } from "./checkLoad.js";
import type { LoadSetup } from "./LoadSetup.js";

interface AssemblyInputs {
  pass: LoadPass;
  /** The services that the last good load covered. */
  covered: ServiceTables | undefined;
  servicesNow: () => ServiceTables;
  /** Is told the name of each step that may take long. */
  beginStep: (step: string) => void;
}

/** A load that passed every check. */
export interface GoodLoad {
  pass: LoadPass;
  settings: Settings;
  services: ServiceTables;
  sources: readonly SourceFile[];
  /** Gives the load to the store. That checks it again if the program has written since. */
  apply(): Promise<void> | undefined;
}

type Overlay = (beneath: Merged) => Merged;

/** Makes the layers of one load, and checks them in the app's stack. It throws, or changes nothing yet. */
export async function assemble(setup: LoadSetup, inputs: AssemblyInputs): Promise<GoodLoad> {
  const { options, environment, schema, defaults } = setup;
  const { pass, beginStep } = inputs;
  const store = setup.control.config;
  setup.readSettings();
  if (environment.files.length) {
    beginStep(".env");
    await environment.load(pass);
    setup.readSettings();
  }
  const { builtIn } = setup;

  beginStep(options.acquirer ? "the acquirer" : "the configuration files");
  const files = await acquire(setup, pass);
  // Taken this late, so that the services used on the lines after `configure` need no second load.
  const services = inputs.servicesNow();
  const beneath = (layers?: { defaults: Table }): Merged =>
    beneathVariables({ ...store.stack.lower, ...layers, schema, load: { defaults, files } });
  // An error from here on may quote any of these values.
  let { layers, config } = beneath();
  try {
    beginStep("the variables");
    const settings = await Settings.read({
      given: setup.settings,
      beneath: config,
      schema: schema?.validator,
      services,
      environment,
      pass,
    });
    const overlays = [variablesOverlay(settings, services)];
    const layVariablesAndEdits: Overlay = (lower) =>
      overlays.reduce((under, lay) => lay(under), lower);

    for (const [index, edit] of (options.configEdits ?? []).entries()) {
      beginStep(`configEdits[${index}]${/^[\w$]+$/.test(edit.name) ? ` (${edit.name})` : ""}`);
      // Later defaults are left out, so that an edit sees the same in a reload as in the first load.
      ({ layers, config } = layVariablesAndEdits(beneath({ defaults: setup.earlyDefaults })));
      overlays.push(await editOverlay(edit, config));
    }

    const load: Load = {
      defaults,
      files,
      layVariablesAndEdits,
      builtIn,
      isEnvChosen: builtIn.env !== "development" || !!environment.variables.NODE_ENV,
      services,
      includesNames: files.includesNames,
      isDeclared: (name) => settings.appShape.declares(name),
    };
    const withLoad = (stack: Stack): Stack => stack.with({ load, schema });
    const check = async (): Promise<GoodLoad> => {
      if (store.settled) await store.settled;
      const { version } = store;
      const above = pass.options.draft?.above;
      let stack = withLoad(store.stack);
      if (above) stack = stack.withWrites([{ path: [], value: above }]);
      ({ layers } = stack.beneathWrites);
      const verdict = await checkLoad(stack, { ...inputs, store, settings });
      const apply = async (): Promise<void> => {
        if (store.version !== version || store.checked) await store.change("config.load", withLoad);
        else void store.change("config.load", () => stack, verdict);
        if (store.ready) await store.ready;
      };
      return { pass, settings, services, sources: Object.freeze([...pass.sources]), apply };
    };
    return await check().catch((error: unknown) => {
      if (store.stack.lower.load || !store.keepers.length) throw error;
      // What `persist` has restored has not met this schema yet. It is restored again after the load.
      for (const keeper of store.keepers) keeper.yieldToLoad();
      return check();
    });
  } catch (error) {
    store.noteRefused(layers);
    throw error;
  }
}

function variablesOverlay(settings: Settings, services: ServiceTables): Overlay {
  return (beneath) => {
    const { config, layers, complaints } = settings.apply(beneath.config);
    // A service that is off needs no settings, until a change switches it on.
    const complaintsFor = (whole: Table): typeof complaints => {
      const off = servicesThatAreOff(whole, services);
      return complaints.filter(
        ({ path: [name, key], isReported }) =>
          !isReported && (!off.has(name!) || key === "enabled"),
      );
    };
    return {
      config,
      layers: [...beneath.layers, ...layers],
      complaintsFor: complaints.length ? complaintsFor : undefined,
    };
  };
}

/** An edit may be async, so it runs once in each load, and what it changed is kept as a layer. */
async function editOverlay(edit: (draft: Table) => unknown, before: Table): Promise<Overlay> {
  const [draft, finish] = beginEdit(before);
  const after = finish(await edit(draft));
  const writes = new Writes();
  for (const { path, after: value } of diff(before, after)) writes.add({ path, value }, before);
  const layer = plainLayer(changedParts(before, after), {
    kind: "edit",
    ...(edit.name && { name: edit.name }),
  });
  return (beneath) => ({
    ...beneath,
    config: writes.layOver(beneath.config),
    layers: [...beneath.layers, layer],
  });
}
