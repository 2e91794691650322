import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { ConfigStore } from "../../config/ConfigStore.js";
import type { AppSecrets } from "../../secrets/AppSecrets.js";
import type { Background } from "./Background.js";
import type { Driver } from "./Driver.js";
import type { Emitter } from "./Emitter.js";
import type { Journal } from "./Journal.js";
import type { Problems } from "./Problems.js";

/** What every part of an app may use. Each is given the app's `Core`, and names what more it needs. */
export interface AppBase {
  readonly app: object;
  readonly state: StateName;
  readonly hasGivenUp: boolean;
  readonly isStartingLate: boolean;
  readonly background: Background;
  readonly config: ConfigStore;
  readonly driver: Driver;
  readonly emitter: Emitter;
  readonly journal: Journal;
  readonly problems: Problems;
  readonly secrets: AppSecrets;
}
