import Appcore from "appcore";
import * as react from "appcore/react";
import * as vue from "appcore/vue";
import { createElement } from "react";
import * as reactServer from "react-dom/server";
import { describe, expect, test } from "vitest";
import { createSSRApp } from "vue";
import * as vueServer from "vue/server-renderer";

const CONFIG = { db: { host: "shown-host", pin: "hidden-pin" }, secretKeys: ["db.pin"] };

function renderReact(props, key) {
  const Page = () => JSON.stringify(react.useConfig(key)) ?? null;
  return reactServer.renderToString(
    createElement(react.AppcoreProvider, props, createElement(Page)),
  );
}

function renderVue({ app, serverConfig }, key) {
  const setup = () => ({ value: vue.useConfig(key) });
  const page = createSSRApp({ setup, render: ({ value }) => JSON.stringify(value) ?? null });
  return vueServer.renderToString(page.use(vue.appcorePlugin(app, { serverConfig })));
}

const withSecretLayer = () =>
  Appcore({ db: { host: "shown-host" } }).setLayer(
    "vault",
    { db: { pin: "hidden-pin" } },
    { secret: true },
  );

describe.each([
  ["React, with an app", renderReact, () => ({ app: Appcore(CONFIG) })],
  ["React, with a secret layer", renderReact, () => ({ app: withSecretLayer() })],
  ["React, with serverConfig", renderReact, () => ({ app: Appcore(), serverConfig: CONFIG })],
  ["React, with config", renderReact, () => ({ config: CONFIG })],
  ["Vue, with an app", renderVue, () => ({ app: Appcore(CONFIG) })],
  ["Vue, with a secret layer", renderVue, () => ({ app: withSecretLayer() })],
])("%s", (_, render, makeProps) => {
  test("a server renders no marked secret, also outside browserKeys", async () => {
    for (const key of [undefined, "db", "db.pin"]) {
      expect(await render(makeProps(), key)).not.toContain("hidden-pin");
    }
    expect(await render(makeProps(), "db")).toContain("shown-host");
  });
});
