import { Appcore, defineService, fromApp, health } from "appcore";
import { logTo, observe, status } from "appcore/inspect";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { assign, createActor, createMachine } from "xstate";
import { heardApp } from "../support/apps.js";

const MASK = "********";
const shown = (app, error) => app.error(error).toJSON().errors.at(-1);

function streamOf(app) {
  const events = [];
  observe(app, (event) => events.push(event))();
  return JSON.stringify(events);
}

test("the concealed cause of a failed start can be replaced, as any cause can", async () => {
  const { app } = heardApp();
  const error = await app
    .error("first")
    .reached("running")
    .catch((thrown) => thrown);
  error.cause = "second";
  expect(error.cause).toBe("second");
});

describe("a real environment variable", () => {
  afterEach(() => void vi.unstubAllEnvs());

  test("with a secret's name or a password in it is masked in errors", () => {
    vi.stubEnv("STRIPE_SECRET_KEY", "sk_made_up_4eC39").stubEnv("BROKER", "amqp://u:tahini@h");
    expect(shown(heardApp().app, "bad sk_made_up_4eC39, tahini")).toBe(`bad ${MASK}, ${MASK}`);
  });

  test("is masked although it was set after the first error, and removed after its own", async () => {
    const { app } = heardApp();
    shown(app, "first");
    await Promise.resolve();
    vi.stubEnv("VAULT_TOKEN", "sesame-late");
    app.error("bad sesame-late");
    vi.unstubAllEnvs();
    expect(app.toJSON().errors.at(-1)).toBe(`bad ${MASK}`);
  });

  test("that is a path or a switch stays readable", () => {
    vi.stubEnv("PWD", "/srv/shop/20240101120000").stubEnv("SECRETS", "/srv/shop/secrets");
    vi.stubEnv("USE_TOKEN", "1").stubEnv("DB_PASSWORD_FILE", "db-password");
    const text = "127.0.0.1 /srv/shop/20240101120000/main.js /srv/shop/secrets db-password";
    expect(shown(heardApp().app, text)).toBe(text);
  });
});

describe("a password that was rotated long ago stays masked", () => {
  async function appWith(quote) {
    const { app } = heardApp();
    onTestFinished(() => app.stop());
    await app.reached("running");
    app.set("db.password", "sesame-old");
    quote(app);
    app.set("db.password", "sesame-new");
    for (let n = 0; n < 1100; n++) app.set("n", n);
    return app;
  }
  const fail = (app) => app.error(new Error("refused", { cause: "bad sesame-old" }));

  test.each([
    ["an error", fail],
    ["the label of a wait", (app) => app.wait("bad sesame-old")],
  ])("in %s", async (_, quote) => {
    const app = await appWith(quote);
    expect(streamOf(app)).toContain(`bad ${MASK}`);
    expect(streamOf(app)).not.toContain("sesame");
  });

  test("after so many tokens that old ones are forgotten", async () => {
    const app = await appWith(fail);
    const stop = observe(app, () => {});
    for (let n = 0; n < 4000; n++) app.set("token", `"t ${n}/"`);
    stop();
    expect(shown(app, '"t 0/"')).toBe('"t 0/"');
    expect(streamOf(app)).not.toContain("sesame");
  });

  test("after its app was mounted in another", async () => {
    const parent = Appcore().use(await appWith(fail));
    expect(streamOf(parent)).toContain(`bad ${MASK}`);
    expect(streamOf(parent)).not.toContain("sesame");
  });
});

test("health as JSON has the masked message, and its error is still the original", async () => {
  const url = "postgres://shop:sesame@db:port/shop";
  const db = defineService({
    name: "db",
    optional: true,
    retry: { attempts: 1 },
    start: () => new URL(url),
  });
  const { app } = heardApp({ db: { url } });
  onTestFinished(() => app.stop());
  await app.use(db).reached("running");
  await expect.poll(() => health(app).services.db.state).toBe("failed");

  expect(health(app).services.db.error.input).toBe(url);
  const asJson = { state: "failed", since: expect.any(Number), error: "Invalid URL" };
  expect(JSON.parse(JSON.stringify(health(app))).services.db).toEqual(asJson);
  expect(status(app).services.db).toEqual({ ...asJson, stale: false });
});

test("a key that is listed later is hidden in its past values, and the rest is not read again", () => {
  const counter = { visits: 0 };
  const client = new Proxy(new (class Client {})(), { ownKeys: () => (counter.visits++, []) });
  const { app } = heardApp({
    secretKeys: [],
    users: [{ pin: "sesame" }],
    door: { code: "tahini" },
  });
  app.set("client", client).set("client", 1).set("door.code", "poppy").toJSON();
  logTo(app, { debug() {}, info() {}, warn() {}, error() {} });
  counter.visits = 0;
  app.set("secretKeys", ["users.pin"]).set("secretKeys", ["users.pin", "DOOR.code"]);
  expect(counter.visits).toBe(0);
  expect(shown(app, "sesame tahini poppy")).toBe(`${MASK} ${MASK} ${MASK}`);
});

test("an empty value is shown even under a listed key", () => {
  expect(Appcore({ secretKeys: ["pin"], pin: "" }).toJSON().config.pin).toBe("");
});

test("a secret is known without the spaces that a schema would trim", () => {
  expect(shown(heardApp({ token: " sesame\n" }).app, "bad sesame")).toBe(`bad ${MASK}`);
});

test("a number that copies a secret is hidden as its text would be", () => {
  const config = { secretKeys: ["pin", "card"], pin: 2718, card: 4111111111111111n };
  const { app } = heardApp({ ...config, port: 2718, lastUsed: config.card });
  expect(shown(app, { tried: 2718, left: 2 })).toEqual({ tried: MASK, left: 2 });
  expect(app.toJSON().config).toMatchObject({ port: 2718, lastUsed: MASK });
});

describe("with showContext, an event's secret that is copied to a plain field is hidden", () => {
  async function login(app) {
    const keep = assign(({ event }) => ({ typed: event.password }));
    const machine = createMachine({ context: {}, on: { login: { actions: keep } } });
    const start = ({ spawn }) => spawn(machine, { showContext: true });
    const form = defineService({ name: "form", start });
    onTestFinished(() => app.stop());
    (await form.ready(app)).send({ type: "login", password: "sesame" });
  }

  test("from an observer that is there", async () => {
    const app = Appcore();
    const events = [];
    observe(app, (event) => events.push(event));
    await login(app);
    expect(events.findLast(({ type }) => type === "actor").context).toEqual({ typed: MASK });
  });

  test.each([0, 1100])("from one that comes %i writes later", async (writes) => {
    const app = Appcore();
    await login(app);
    for (let n = 0; n < writes; n++) app.set("n", n);
    const stream = streamOf(app);
    expect(stream).toContain(`"typed":"${MASK}"`);
    expect(stream).not.toContain("sesame");
  });
});

test("an app with a logger knows a secret however long ago it was replaced", async () => {
  const app = await heardApp().app.reached("running");
  const errors = [];
  logTo(app, { debug() {}, info() {}, warn() {}, error: ({ error }) => errors.push(error) });
  app.set("db.password", "sesame-old").set("db.password", "sesame-new");
  for (let n = 0; n < 1100; n++) app.set("n", n);
  app.error("bad sesame-old");
  expect(errors).toEqual([`bad ${MASK}`]);
});

test("fromApp masks the secrets of its input before there is an app, and in the error of its function", async () => {
  const logic = fromApp(({ input }) => Promise.reject(new Error(`bad ${input.password}`)));
  const input = { secretKeys: ["pin"], pin: 271, password: "sesame" };
  const actor = createActor(logic, { input });
  await new Promise((error) => actor.subscribe({ error }) && actor.start());
  expect(actor.getSnapshot().toJSON()).toMatchObject({
    input: { pin: MASK, password: MASK },
    error: { message: `bad ${MASK}` },
  });
  expect(actor.getPersistedSnapshot().error.message).toBe(`bad ${MASK}`);
});
