// @vitest-environment jsdom
import { cleanup, fireEvent, render, screen } from "@testing-library/vue";
import Appcore, { defineService, health } from "appcore";
import { appcorePlugin, useAppState, useConfig, useReadyService, useRunning } from "appcore/vue";
import { afterEach, expect, onTestFinished, test } from "vitest";
import { h, nextTick, onErrorCaptured, ref, shallowRef, Suspense } from "vue";
import { deferred } from "../support/apps.js";

afterEach(cleanup);

/** Shows a route inside a boundary. Returns the errors that reach it. */
function show(app, Route, onRetry) {
  const errors = [];
  const Boundary = {
    setup() {
      const error = shallowRef();
      onErrorCaptured((captured) => {
        errors.push((error.value = captured));
        return false;
      });
      const onClick = () => (onRetry(), (error.value = undefined));
      return () =>
        error.value
          ? h("button", { onClick }, `${error.value.code}: ${error.value.message}`)
          : h(Suspense, null, { default: () => h(Route), fallback: () => h("p", "loading") });
    },
  };
  // Testing Library moves the root element, which a <Suspense> at the root would not notice.
  render(() => h("div", h(Boundary)), { global: { plugins: [appcorePlugin(app)] } });
  return errors;
}

const expectShown = (text) => expect.poll(() => screen.queryByText(text)).not.toBe(null);

const reading = (service) => ({
  setup: async () => ({ shown: await useReadyService(service) }),
  render: ({ shown }) => h("p", shown),
});

function makeApp(config) {
  const app = Appcore(config);
  onTestFinished(() => app.stop());
  return app;
}

const Page = {
  setup: async () => ({ state: (await useRunning()).state }),
  render: ({ state }) => h("p", `the app is ${state}`),
};

test("useRunning waits until the app runs", async () => {
  const app = makeApp();
  const release = app.wait();
  show(app, Page);
  await expectShown("loading");
  release();
  await expectShown("the app is running");
});

test("useRunning hands a failed start to onErrorCaptured, which counts as hearing it", async () => {
  show(
    makeApp().use(() => Promise.reject(new Error("no profile"))),
    Page,
  );
  await expectShown("APPCORE_START_FAILED: The app failed to start: no profile");
});

test.each([false, true])(
  "a feature that throws on a deep link fails only its route, and Retry works (optional: %s)",
  async (optional) => {
    let refusal = "refusal 1";
    const chat = defineService({
      name: "chat",
      optional,
      retry: { attempts: 1 },
      start: () => (refusal ? Promise.reject(new Error(refusal)) : "hello"),
    });
    const app = makeApp();
    const errors = show(app, reading(chat), () => chat.restart(app));
    await expectShown(/refusal 1/);
    expect(app.state).toBe("running");
    refusal = "refusal 2";
    await fireEvent.click(screen.getByRole("button"));
    await expectShown(/refusal 2/);
    refusal = undefined;
    await fireEvent.click(screen.getByRole("button"));
    await expectShown("hello");
    expect(errors).toHaveLength(2);
  },
);

test("useReadyService follows a refresh, keeps its value in a restart, and reports a later failure once", async () => {
  let count = 0;
  let gate;
  const chat = defineService({
    name: "chat",
    optional: true,
    refreshable: true,
    start: async () => (await gate?.promise, `chat ${++count}`),
  });
  const app = makeApp();
  const errors = show(app, reading(chat));
  await expectShown("chat 1");
  await chat.refresh(app);
  await expectShown("chat 2");

  gate = deferred();
  void chat.restart(app);
  await expect.poll(() => health(app).services.chat.state).toBe("starting");
  expect(document.body.textContent).toBe("chat 2");
  gate.resolve();
  await expectShown("chat 3");

  app.set("chat.enabled", false);
  await expectShown(/^APPCORE_SERVICE_UNAVAILABLE/);
  expect(errors).toHaveLength(1);
});

test("useReadyService follows a ref to another service, and outlasts the stop of the app", async () => {
  const [chat, mail] = ["chat", "mail"].map((name) => defineService({ name, start: () => name }));
  const chosen = ref(chat);
  const app = makeApp();
  const errors = show(app, reading(chosen));
  await expectShown("chat");
  chosen.value = mail;
  await expectShown("mail");
  await app.stop();
  await new Promise((resolve) => setTimeout(resolve));
  expect([document.body.textContent, errors]).toEqual(["mail", []]);
});

test.each([
  ["after it was unmounted", (kept, isOn) => h("div", { key: isOn }, kept), "running Sale"],
  [
    "beside itself",
    (kept, isOn) => h("div", [h("div", kept), isOn && h("div", kept)]),
    "running Salerunning Sale",
  ],
])(
  "a component that is mounted again from a kept slot %s reads the present",
  async (_, place, text) => {
    const app = makeApp({ title: "Shop" });
    const readInSetup = [];
    const Child = {
      setup() {
        const [state, title] = [useAppState(), useConfig("title")];
        readInSetup.push(`${state.value} ${title.value}`);
        return () => h("p", `${state.value} ${title.value}`);
      },
    };
    const isOn = ref(0);
    const Keeper = {
      setup(_, { slots }) {
        let kept;
        return () => place((kept ??= slots.default()), isOn.value || undefined);
      },
    };
    render(Keeper, {
      slots: { default: () => h(Child) },
      global: { plugins: [appcorePlugin(app)] },
    });
    await app.set("title", "Sale").reached("running");
    isOn.value = 1;
    await nextTick();
    expect(readInSetup).toEqual(["startup Shop", "running Sale"]);
    expect(document.body.textContent).toBe(text);
  },
);
