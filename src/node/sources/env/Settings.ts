import type { StandardSchemaV1 } from "@standard-schema/spec";
import { formatKey, parseKey, squash, type Path } from "../../../../machines/config/keys.js";
import { merge } from "../../../../machines/config/merge.js";
import { nest, readPath } from "../../../../machines/config/paths.js";
import { EMPTY, own, pick, type Table } from "../../../../machines/config/Table.js";
import type { ServiceTables } from "../../../config/ConfigLoader.js";
import { unreadIn } from "../fileReferences.js";
import { groupByKey } from "../groupByKey.js";
import type { LoadPass } from "../LoadPass.js";
import { applySettings, type AppliedSettings, type SettingComplaint } from "./applySettings.js";
import type { Environment } from "./Environment.js";
import { locateVariables, type LocatedSetting } from "./locateVariables.js";
import { SecretFiles } from "./secretFiles.js";
import { Shape } from "./Shape.js";
import { refuse, Slot } from "./Slot.js";
import type { TextSetting } from "./textSettings.js";
import { TypeChoices } from "./TypeChoices.js";
import { reportUnknownKeys, type CheckedConfig } from "./unknownKeys.js";

interface SettingsInputs {
  /** Variables, then overrides. */
  given: readonly TextSetting[];
  /** The merge of the layers beneath them. */
  beneath: Table;
  schema: StandardSchemaV1 | undefined;
  services: ServiceTables;
  environment: Environment;
  pass: LoadPass;
}

/** The variables and overrides of one load, ready to be laid over whatever lies beneath them. */
export class Settings {
  /** What the app's schema says. */
  readonly appShape: Shape;
  /** The same, with the reserved keys and the tables of the services. */
  readonly #shape: Shape;
  readonly #inputs: SettingsInputs;
  /** The keys of `variables.names`, as nested tables. */
  readonly #listed: unknown;
  readonly #secretFiles: SecretFiles;
  readonly #choices = new TypeChoices();
  #beneath: Table;
  /** The settings as located over `#beneath`, until that changes. */
  #located: LocatedSetting[] | undefined;

  private constructor(inputs: SettingsInputs) {
    const { schema, services, environment, pass, beneath } = inputs;
    const listed = Object.values(environment.options.names ?? {});
    this.appShape = Shape.of(schema);
    this.#shape = this.appShape.withTables(services);
    this.#inputs = inputs;
    this.#listed = merge<unknown>(
      EMPTY,
      listed.map((key) => nest(parseKey(key), EMPTY)),
    );
    this.#secretFiles = new SecretFiles(pass);
    this.#beneath = beneath;
  }

  /** Does all that takes time: it reads the secret files, and settles each text that has several types. */
  static async read(inputs: SettingsInputs): Promise<Settings> {
    const settings = new Settings(inputs);
    if (!inputs.given.length) return settings;
    const located = settings.#locate();
    for (const variable of located) {
      if (variable.isFile && !variable.refusal) await settings.#secretFiles.read(variable);
    }
    await settings.#settle(located, settings.#choices);
    return settings;
  }

  /** May be called again whenever a lower layer has changed, as when a default arrives late. */
  apply(beneath: Table): AppliedSettings {
    if (beneath !== this.#beneath) this.#located = undefined;
    this.#beneath = beneath;
    const applied: AppliedSettings = this.#inputs.given.length
      ? this.#apply(this.#locate(), this.#choices)
      : { config: beneath, layers: [], complaints: [] };
    for (const { path, error } of unreadIn(applied.config, this.#inputs.pass)) {
      const complaint = { key: formatKey(path), message: error.message, source: undefined };
      applied.complaints.push({ ...complaint, path, error });
    }
    return applied;
  }

  /** The key and the value that an override would give. It throws if a text does not fit. */
  async valueOf(key: Path, value: unknown): Promise<{ path: Path; value: unknown }> {
    const source = { kind: "override", name: formatKey(key) } as const;
    const located = [...this.#locate(), { parts: key, value, source }];
    const choices = new TypeChoices();
    await this.#settle(located, choices);
    // The value is for a file, which may well have includes.
    const { layers, complaints } = this.#apply(located, choices, true);
    const complaint = complaints.find((one) => one.source === source);
    if (complaint) refuse(`${source.name}: ${complaint.message}`);
    const { path, data } = layers.at(-1)!;
    return { path, value: readPath(data, path) };
  }

  /** Once the schemas have run: reports secret files that could not be read, and unknown keys. */
  review(checked: CheckedConfig): void {
    const { pass } = this.#inputs;
    for (const complaint of checked.complaints.splice(0) as SettingComplaint[]) {
      if (complaint.error) {
        pass.report(complaint.error);
        complaint.isReported = true;
      } else {
        checked.complaints.push(complaint);
      }
    }
    this.#offerVariables(checked);
    reportUnknownKeys(checked, this.#shape, pass);
  }

  readonly #slotOf = (config: Table): Slot => new Slot(config, this.#shape, this.#listed);

  #locate(): readonly LocatedSetting[] {
    if (this.#located) return this.#located;
    const { given, environment } = this.#inputs;
    const variables = given.filter(({ source }) => source.kind === "env");
    const located = locateVariables(variables, this.#slotOf(this.#beneath), environment.options);
    return (this.#located = [...located, ...given.slice(variables.length)]);
  }

  #apply(
    located: readonly LocatedSetting[],
    { choose }: TypeChoices,
    maySetIncludes = this.appShape.declares("includes"),
  ): AppliedSettings {
    const context = {
      slotOf: this.#slotOf,
      secretFiles: this.#secretFiles,
      choose,
      maySetIncludes,
    };
    return applySettings(this.#beneath, located, context);
  }

  async #settle(located: readonly LocatedSetting[], choices: TypeChoices): Promise<void> {
    const { schema, services } = this.#inputs;
    // Only a schema can give a text several types.
    if (!schema && !services.size) return;
    const isShown = (name: string): boolean =>
      this.appShape.declares(name) || !this.#shape.declares(name);
    return choices.settle(() => {
      const { config } = this.#apply(located, choices);
      const tables = [...services].flatMap(([name, table]) => {
        const given = own(config, name) ?? EMPTY;
        // A service that is off needs the right types too, for when it is switched on.
        const input = table?.switchable ? merge<unknown>({ enabled: true }, [given], true) : given;
        return table ? { schema: table, path: [name], input } : [];
      });
      const app = schema ? [{ schema, path: [], input: pick(config, isShown) }] : [];
      return { config, checks: [...app, ...tables] };
    });
  }

  /** Adds to each complaint of a missing key, or table, the listed variables that would set it. */
  #offerVariables({ config, complaints }: CheckedConfig): void {
    const listed = this.#inputs.environment.options.names ?? {};
    const missingKeys = (path: Path): string[] =>
      readPath(config, path) === undefined
        ? [squash(formatKey(path)), ...missingKeys(path.slice(0, -1))]
        : [];
    const namesByKey = groupByKey(Object.keys(listed), (name) =>
      missingKeys(parseKey(listed[name]!)),
    );
    for (const complaint of complaints) {
      const names = namesByKey.get(squash(complaint.key));
      // A variable that was refused has left its key missing too.
      if (!names || names.includes(complaint.source?.name ?? "")) continue;
      complaint.message = `${complaint.message.replace(/\.?$/, ".")} You can set it with ${names.join(", ")}.`;
    }
  }
}
