import type { ReactNode } from "react";
import { AppcoreError, expected } from "../../machines/AppcoreError.js";
import { isTable } from "../../machines/config/Table.js";
import type { Duration } from "../../machines/timeouts.js";
import type { AnyApp, Appcore } from "../app/api/AppTypes.js";
import type { AnyConfig, Patch, Whole } from "../config/ConfigTypes.js";

export interface GivenAppProps {
  /** An app that you make and stop yourself. */
  app: AnyApp;
  /** The config that the server rendered, if the app's own may differ by the time of hydration. */
  serverConfig?: object | undefined;
  config?: undefined;
  setup?: undefined;
  children?: ReactNode;
}

export interface OwnAppProps<Config = AnyConfig> {
  /** The config of an app that the provider makes, and stops when it unmounts. It may change. */
  config?: Patch<Whole<Config, Duration>> | undefined;
  /** Adds that app's plugins. Called once, in the browser only, while the app is in `startup`. */
  setup?: ((app: Appcore<Config>) => unknown) | undefined;
  app?: undefined;
  serverConfig?: undefined;
  children?: ReactNode;
}

/** Either an app, or at least one of `config` and `setup`, from which the provider makes its own. */
export type ProviderProps<Config> =
  | GivenAppProps
  | (OwnAppProps<Config> & ({ config: object } | { setup: unknown }));

/** Refuses props that mix the two kinds of provider, or that fit neither. */
export function checkProps(props: Partial<Record<keyof GivenAppProps, unknown>>): void {
  const { app, serverConfig, config, setup } = props;
  if (config === undefined && setup === undefined) {
    if (app !== undefined) return;
    throw invalid(
      "Expected an app, a config or a setup for <AppcoreProvider>, but got none. " +
        "Pass app={app}, or config={options} to have the provider make its own.",
    );
  }
  if (app !== undefined) {
    throw invalid(
      `<AppcoreProvider> got both app and ${config === undefined ? "setup" : "config"}. ` +
        "Pass an app that you have set up yourself, or config and setup to have one made.",
    );
  }
  if (serverConfig !== undefined) {
    throw invalid(
      "<AppcoreProvider> takes serverConfig only beside app. " +
        "Remove it: a provider that makes its own app hydrates with its config.",
    );
  }
  if (config !== undefined && !isTable(config)) {
    throw expected("APPCORE_INVALID_VALUE", "a plain object for <AppcoreProvider config>", config);
  }
  if (setup !== undefined && typeof setup !== "function") {
    throw expected("APPCORE_INVALID_CALLBACK", "a function for <AppcoreProvider setup>", setup);
  }
}

function invalid(message: string): AppcoreError {
  return new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
}
