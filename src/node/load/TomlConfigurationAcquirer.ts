import { expected } from "../../../machines/AppcoreError.js";
import type { Table } from "../../../machines/config/Table.js";
import type { AcquireContext, TomlNames } from "../sources/AcquireContext.js";
import { checkFileNames } from "./checkOptions.js";

/** The default acquirer: the main file, given or discovered, with its includes. */
export class TomlConfigurationAcquirer {
  readonly mainFilename: string;
  readonly includesName: string;

  constructor(names: Partial<TomlNames> = {}) {
    this.mainFilename = names.mainFilename ?? "general.toml";
    this.includesName = names.includesName ?? "includes";
    checkFileNames({ mainFilename: this.mainFilename, includesName: this.includesName });
  }

  /** The merged files, frozen. An acquirer of your own may call this with the context it got. */
  async acquire(context: AcquireContext): Promise<Table> {
    if (typeof context?.readToml === "function") return context.readToml(this);
    throw expected(
      "APPCORE_INVALID_ARGUMENT",
      "the context that prepare() gives an acquirer",
      context,
    );
  }
}
