import { expected } from "../../../../machines/AppcoreError.js";
import type { Table } from "../../../../machines/config/Table.js";
import type { AcquireContext } from "../AcquireContext.js";

/** The default acquirer: the main TOML file, given or discovered, with its includes. */
export class TomlConfigurationAcquirer {
  readonly mainFilename: string;
  readonly includesName: string;

  constructor(options: { mainFilename?: string; includesName?: string } = {}) {
    const { mainFilename = "general.toml", includesName = "includes" } = options;
    for (const [option, value] of Object.entries({ mainFilename, includesName })) {
      if (typeof value !== "string" || !value) {
        throw expected("APPCORE_INVALID_ARGUMENT", `a name as ${option}`, value);
      }
    }
    this.mainFilename = mainFilename;
    this.includesName = includesName;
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
