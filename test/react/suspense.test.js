// @vitest-environment jsdom
import { act, cleanup, fireEvent, render, screen } from "@testing-library/react";
import Appcore, { defineService } from "appcore";
import {
  AppcoreProvider,
  useAppState,
  useHealth,
  useReadyService,
  useRunning,
} from "appcore/react";
import { Component, createElement as h, StrictMode, Suspense } from "react";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { deferred } from "../support/apps.js";

class Boundary extends Component {
  state = {};
  static getDerivedStateFromError = (error) => ({ error });
  retry = () => {
    this.props.onRetry?.();
    this.setState({ error: undefined });
  };
  render() {
    const { error } = this.state;
    if (!error) return h(Suspense, { fallback: h("p", null, "loading") }, this.props.children);
    return h("button", { onClick: this.retry }, `${error.code}: ${error.message}`);
  }
}

/** A layout that follows the app, around a route with a boundary of its own. */
function show(providerProps, Route, onRetry) {
  const Layout = () => h("h1", null, `${useAppState()} and ${useHealth().status}`);
  const tree = () =>
    h(
      StrictMode,
      null,
      h(AppcoreProvider, providerProps, h(Layout), h(Boundary, { onRetry }, h(Route))),
    );
  const complaints = vi.spyOn(console, "error");
  onTestFinished(() => {
    cleanup();
    const calls = [...complaints.mock.calls];
    complaints.mockRestore();
    expect(calls).toEqual([]);
  });
  const { rerender } = render(tree(), { onCaughtError() {} });
  return () => rerender(tree());
}

const expectShown = (text) => expect.poll(() => screen.queryByText(text)?.style.display).toBe("");
const reading = (service) => () => h("p", null, useReadyService(service));

function makeApp(config) {
  const app = Appcore(config);
  onTestFinished(() => app.stop());
  return app;
}

describe.each([
  ["a given app", (setup) => ({ app: makeApp().use(setup) })],
  ["the provider's own app", (setup) => ({ setup })],
])("with %s", (_, propsFor) => {
  const Page = () => h("p", null, `the app is ${useRunning().state}`);

  test("useRunning suspends until the app runs", async () => {
    const start = deferred();
    show(
      propsFor(() => start.promise),
      Page,
    );
    await expectShown("loading");
    start.resolve();
    await expectShown("the app is running");
  });

  test("useRunning hands a failed start to the boundary, which counts as hearing it", async () => {
    const start = deferred();
    show(
      propsFor(() => start.promise),
      Page,
    );
    start.reject(new Error("no profile"));
    await expectShown("APPCORE_START_FAILED: The app failed to start: no profile");
  });

  test.each([false, true])(
    "a feature that throws on a deep link fails only its route, and Retry works (optional: %s)",
    async (optional) => {
      let app;
      let refusal = "refusal 1";
      const chat = defineService({
        name: "chat",
        optional,
        retry: { attempts: 1 },
        start: () => (refusal ? Promise.reject(new Error(refusal)) : "hello"),
      });
      const setup = (given) => void (app = given);
      show(propsFor(setup), reading(chat), () => chat.restart(app));
      await expectShown(/refusal 1/);
      expect(app.state).toBe("running");
      refusal = "refusal 2";
      fireEvent.click(screen.getByRole("button"));
      await expectShown(/refusal 2/);
      refusal = undefined;
      fireEvent.click(screen.getByRole("button"));
      await expectShown("hello");
      await expectShown("running and up");
    },
  );
});

test("neither hook suspends for what is already there", async () => {
  const chat = defineService({ name: "chat", start: () => "hello" });
  const app = await makeApp().use(chat).reached("running");
  show({ app }, () => h("p", null, `${useRunning().state} ${useReadyService(chat)}`));
  expect(screen.queryByText("running hello")).not.toBe(null);
});

test("useReadyService follows a refresh, outlasts a failing check, and suspends in a restart", async () => {
  let count = 0;
  let isWell = true;
  let gate;
  const chat = defineService({
    name: "chat",
    refreshable: true,
    async start({ check }) {
      check(() => isWell, { every: 1 });
      await gate?.promise;
      return `chat ${++count}`;
    },
  });
  const app = makeApp();
  show({ app }, reading(chat));
  await expectShown("chat 1");
  await chat.refresh(app);
  await expectShown("chat 2");

  isWell = false;
  await expectShown("running and unhealthy");
  expect(screen.queryByText("loading")).toBe(null);
  isWell = true;

  gate = deferred();
  void chat.restart(app);
  await expectShown("loading");
  gate.resolve();
  await expectShown("chat 3");
});

test("a service that is switched off reaches the boundary, and is back once it is switched on", async () => {
  const chat = defineService({ name: "chat", optional: true, start: () => "hello" });
  const app = makeApp();
  show({ app }, reading(chat), () => app.set("chat.enabled", true));
  await expectShown("hello");
  app.set("chat.enabled", false);
  await expectShown(/^APPCORE_SERVICE_UNAVAILABLE/);
  fireEvent.click(screen.getByRole("button"));
  await expectShown("hello");
});

test("the stop of the app leaves the page as it is", async () => {
  const chat = defineService({ name: "chat", start: () => "hello" });
  const app = makeApp();
  const renderAgain = show({ app }, () => h("p", null, useRunning() && useReadyService(chat)));
  await expectShown("hello");
  await act(() => app.stop());
  renderAgain();
  expect(document.body.textContent).toBe("stopped and stoppedhello");
});

test("useReadyService does not give the value of another service with the same name", async () => {
  const named = (value) => defineService({ name: "chat", start: () => value });
  const app = await makeApp().use(named("old code")).reached("running");
  show({ app }, reading(named("new code")));
  await expectShown(/^APPCORE_DUPLICATE_PLUGIN/);
});

test.each([
  ["useRunning", () => useRunning().state],
  ["useReadyService", reading(defineService({ name: "chat", start: () => "hello" }))],
])("%s says so if it keeps its provider from starting the app", async (_, Page) => {
  vi.useFakeTimers();
  const warnings = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => {
    cleanup();
    warnings.mockRestore();
    vi.useRealTimers();
  });
  const provide = (child) => h(AppcoreProvider, { config: {} }, child);
  const suspend = (child) => h(Suspense, null, child);

  render(provide(suspend(h(Page))));
  await act(() => vi.advanceTimersByTimeAsync(2000));
  expect(warnings).not.toHaveBeenCalled();

  render(suspend(provide(h(Page))));
  await act(() => vi.advanceTimersByTimeAsync(2000));
  expect(warnings.mock.calls.map(([{ message }]) => message)).toEqual([
    expect.stringContaining("Put a <Suspense> inside the provider"),
  ]);
});
