// @vitest-environment jsdom
import { cleanup, fireEvent, render, screen } from "@testing-library/react";
import * as vueTesting from "@testing-library/vue";
import { createActorContext } from "@xstate/react";
import { useActor } from "@xstate/vue";
import { Appcore, fromApp } from "appcore";
import { createElement, StrictMode } from "react";
import { afterEach, expect, test } from "vitest";
import { h } from "vue";

afterEach(() => [cleanup(), vueTesting.cleanup()]);

const GO_DARK = { type: "config.set", key: "theme", value: "dark" };
const label = ({ value, context }) => `${value} ${context.config.theme}`;
const shows = (text) => screen.findByText(text, {}, { timeout: 60_000 });

function themedApps() {
  const apps = [];
  return { apps, logic: fromApp(() => apps[apps.push(Appcore({ theme: "light" })) - 1]) };
}

test("a React selector on a setting renders again, whoever writes it", async () => {
  const { apps, logic } = themedApps();
  const Session = createActorContext(logic);
  function Theme() {
    const actor = Session.useActorRef();
    return createElement(
      "button",
      { onClick: () => actor.send(GO_DARK) },
      Session.useSelector(label),
    );
  }
  const tree = createElement(Session.Provider, null, createElement(Theme));
  const { unmount } = render(createElement(StrictMode, null, tree));
  fireEvent.click(await shows("running light"));
  await shows("running dark");
  apps[0].set("theme", "blue");
  await shows("running blue");
  unmount();
  await apps[0].reached("stopped");
  expect(apps).toHaveLength(1);
});

test("so does a Vue component", async () => {
  const { apps, logic } = themedApps();
  const { unmount } = vueTesting.render({
    setup() {
      const { snapshot, send } = useActor(logic);
      return () => h("button", { onClick: () => send(GO_DARK) }, label(snapshot.value));
    },
  });
  await vueTesting.fireEvent.click(await shows("running light"));
  await shows("running dark");
  apps[0].set("theme", "blue");
  await shows("running blue");
  unmount();
  expect((await apps[0].reached("stopped")).state).toBe("stopped");
});
