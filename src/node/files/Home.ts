import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { AppcoreError, type Place } from "../../../machines/AppcoreError.js";
import { warn } from "../../app/base/platform.js";
import { homeFolder, platformDirectory, type Directories } from "./directories.js";
import { errorAt } from "./errorAt.js";
import { withoutScope, type Package } from "./findPackage.js";
import { matchPattern } from "./listFiles.js";
import { toPath } from "./readText.js";

export interface HomeOptions {
  application?: { name?: string | undefined } | undefined;
  directories?: { [Kind in keyof Directories]?: string | URL } | undefined;
  dataDirectory?: string | URL | undefined;
  /** Finds the package that gives the default name and data directory. */
  findPackage: () => Package | undefined;
}

const VARIABLES = {
  user_configuration: (home) => home.directories.config,
  user_home: () => homeFolder("a path with ~ or {user_home}"),
  application_name: (_, { name }) => name,
  user_data: (home) => home.directories.data,
  user_cache: (home) => home.directories.cache,
  user_state: (home) => home.directories.state,
  env: (_, { env }) => env,
} satisfies Record<string, (home: Home, given: { env: string; name: string }) => string>;

/** An application's name and folders. Each is found on first use, and can fail only then. */
export class Home {
  readonly directories: Directories;
  readonly #givenName: string | undefined;
  readonly #findPackage: () => Package | undefined;
  /** The paths that `#locate` has warned of. */
  readonly #misnamed = new Set<string>();
  readonly #dataDirectory: string | undefined;
  #cwd: string | undefined;

  constructor(options: HomeOptions) {
    let search: { found: Package | undefined } | undefined;
    this.#findPackage = () => (search ??= { found: options.findPackage() }).found;
    this.#givenName = options.application?.name;
    this.#dataDirectory = options.dataDirectory && toPath(options.dataDirectory);
    const directories = {};
    for (const kind of ["config", "data", "cache", "state"] as const) {
      const given = options.directories?.[kind];
      let path = given && toPath(given);
      const get = (): string => (path ??= this.#locate((name) => platformDirectory(kind, name)));
      Object.defineProperty(directories, kind, { enumerable: true, get });
    }
    Object.defineProperty(directories, Symbol.for("nodejs.util.inspect.custom"), {
      value: () => ({ ...directories }),
    });
    this.directories = Object.freeze(directories) as Directories;
  }

  /** Without its scope. */
  get nameIfAny(): string | undefined {
    return this.#fullName && withoutScope(this.#fullName);
  }

  get #fullName(): string | undefined {
    return this.#givenName ?? this.#findPackage()?.name;
  }

  /** The name in a path: `@acme+server` for `@acme/server`, which no other package can be named. */
  get #folderName(): string {
    const { name } = this;
    return name === this.#fullName ? name : this.#fullName!.replace(/[/\\]/g, "+");
  }

  /** The name, which must be fit to name a folder. */
  get name(): string {
    const name = this.nameIfAny;
    if (name && !/^[\s.]*$|[/\\]/.test(name)) return name;
    const cause = "The application needs a name that can name a folder.";
    const fix = "Pass application: { name } or --app NAME, or give package.json a name.";
    throw new AppcoreError("APPCORE_NO_APPLICATION_NAME", `${cause} ${fix}`);
  }

  /** The folder of the files that ship with the application. */
  get dataDirectory(): string | undefined {
    if (this.#dataDirectory) return this.#dataDirectory;
    const folder = this.#findPackage()?.folder;
    return folder && join(folder, "data");
  }

  /** The working directory at first use, so that `process.chdir` swaps no file in a reload. */
  get cwd(): string {
    return (this.#cwd ??= process.cwd());
  }

  /** Fills in a path's variables and leading `~`, and resolves it against `base`. */
  expand(template: string, base: string, env: string, place = (): Place => ({})): string {
    checkVariables(template, place);
    const fillIn = (name: string): string => {
      const path = template.replace(/^~(?=$|[/\\])|\{(\w+)\}/g, (_, variable = "user_home") =>
        VARIABLES[variable as keyof typeof VARIABLES](this, { env, name }),
      );
      return resolve(base, path);
    };
    return template.includes("{application_name}") ? this.#locate(fillIn) : fillIn("");
  }

  /** The path that has the application's name in it, unless its files lie under a former name. */
  #locate(pathFor: (name: string) => string): string {
    const isUnderPm2 = this.#givenName === undefined && this.#findPackage()?.isUnderPm2;
    const formerNames = [
      ...(this.nameIfAny === this.#fullName ? [] : [this.name]),
      ...(isUnderPm2 ? ["pm2"] : []),
    ];
    const exists = (path: string): boolean => existsSync(path) || !!matchPattern(path).paths.length;
    const misnamed = formerNames
      .map(pathFor)
      .find((path) => path !== process.env.PM2_HOME && exists(path));
    if (!misnamed) return pathFor(this.#folderName);
    const right = this.nameIfAny && pathFor(this.#folderName);
    if (right && exists(right)) return right;
    if (!this.#misnamed.has(misnamed)) {
      const fix = right
        ? `Stop the application, and move it to ${right}.`
        : "Give package.json a name, and put that name in place of pm2 in this path.";
      const text = `This lacks the application's full name, so another application may use it too. It is still used. ${fix}`;
      warn(errorAt("APPCORE_MISNAMED_PATH", { file: misnamed }, text));
    }
    this.#misnamed.add(misnamed);
    return misnamed;
  }
}

/** Refuses a path that has an unknown variable. */
export function checkVariables(template: string, place: () => Place): void {
  for (const [, name = ""] of template.matchAll(/\{([^{}]*)\}/g)) {
    if (Object.hasOwn(VARIABLES, name)) continue;
    const known = Object.keys(VARIABLES).map((variable) => `{${variable}}`);
    const shown = /^[\w -]{1,40}$/.test(name) ? ` {${name}}` : "";
    const text = `The variable${shown} is unknown. Use one of ${known.join(", ")}.`;
    throw errorAt("APPCORE_UNKNOWN_VARIABLE", place(), text);
  }
}
