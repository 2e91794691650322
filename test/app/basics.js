// The basic behaviours of an app, each with what it must give. They run in Node and in Chromium,
// so each function stands alone and uses nothing but its argument.
export const basics = {
  "an app takes its config from the constructor, and begins in startup": [
    (Appcore) => {
      const app = Appcore({ name: "shop" });
      return [app.get("name"), app.state, app.options, new Appcore() instanceof Appcore];
    },
    ["shop", "startup", { name: "shop" }, true],
  ],

  "function plugins run at once, in order, with the app as this and as argument": [
    (Appcore) => {
      const seen = [];
      const app = Appcore().set("mail", { from: "shop" });
      const returned = app.use(
        function (given) {
          seen.push(this === app, given === app);
        },
        () => seen.push(app.get("mail")),
      );
      return [...seen, returned === app];
    },
    [true, true, { from: "shop" }, true],
  ],

  "a plugin can add a method, and guard against being used twice": [
    (Appcore) => {
      let installs = 0;
      function plugin() {
        if (this.greet) return;
        installs++;
        this.greet = () => "hi";
      }
      const app = Appcore().use(plugin).use(plugin);
      return [installs, app.greet(), Object.keys(app)];
    },
    [1, "hi", ["greet"]],
  ],

  "an app can be mounted in another": [
    (Appcore) => {
      const [parent, child] = [Appcore(), Appcore()];
      let mountedOn;
      child.on("mount", (app) => (mountedOn = app));
      parent.use(child);
      return [child.parent === parent, mountedOn === parent, parent.isRoot, child.isRoot];
    },
    [true, true, true, false],
  ],

  "the states follow by themselves, and a hook for a past state runs at once": [
    async (Appcore) => {
      const seen = [];
      const app = Appcore().on("state", (state) => seen.push(state));
      app.startup(() => app.ready(() => seen.push("ready hook")));
      app.running(() => seen.push("running hook"));
      app.fail(() => seen.push("fail hook"));
      await app.reached("running");
      app.startup(() => seen.push("late startup")).onState(1, () => seen.push("late ready"));
      return seen;
    },
    ["ready", "ready hook", "running", "running hook", "late startup", "late ready"],
  ],

  "wait holds the state, and passes its arguments to the callback before the app moves": [
    async (Appcore) => {
      const seen = [];
      const app = Appcore();
      const release = app.wait((error, data) => {
        app.data = JSON.parse(data);
        seen.push(error, app.state);
      });
      app.next(() => seen.push(app.state, app.data));
      await new Promise((resolve) => setTimeout(resolve, 20));
      seen.push(app.state);
      release(null, "[1]");
      return seen;
    },
    ["startup", null, "startup", "ready", [1]],
  ],

  "a wait callback can wait again": [
    async (Appcore) => {
      const app = Appcore();
      let second;
      const first = app.wait(() => (second = app.wait()));
      await new Promise((resolve) => setTimeout(resolve, 20));
      first();
      const between = app.state;
      second();
      return [between, app.state];
    },
    ["startup", "ready"],
  ],

  "an error before running leads to fail at the next change of state": [
    async (Appcore) => {
      const seen = [];
      const app = Appcore().on("error", (error) => seen.push(`heard ${error}`));
      const release = app.wait((error) => app.error(error));
      const other = app.wait();
      app.ready(() => seen.push("ready")).next(() => seen.push("next"));
      app.fail(() => seen.push("fail"));
      await new Promise((resolve) => setTimeout(resolve, 20));
      release("no disk");
      seen.push(app.state);
      other();
      return [seen, app.state, app.errors];
    },
    [["heard no disk", "startup", "fail"], "fail", ["no disk"]],
  ],

  "an error in running is recorded, thrown if nobody listens, and changes no state": [
    async (Appcore) => {
      const app = await Appcore().reached("running");
      let thrown;
      try {
        app.error("late");
      } catch (error) {
        thrown = error;
      }
      let called = false;
      app.next(() => (called = true));
      const state = app.state;
      await app.stop();
      return [thrown, app.errors, state, called];
    },
    ["late", ["late"], "running", false],
  ],

  "state events run in the order of subscribing, and hooks in the order of declaring": [
    async (Appcore) => {
      const [events, hooks] = [[], []];
      const app = Appcore();
      app.once("state:ready", () => app.once("state:running", () => events.push("inner")));
      app.once("state:running", () => events.push("outer"));
      app.onState("READY", () => app.onState("running", () => hooks.push("inner")));
      app.onState(2, () => hooks.push("outer"));
      await app.reached("running");
      return [events, hooks];
    },
    [
      ["outer", "inner"],
      ["inner", "outer"],
    ],
  ],

  "create makes a class with its own configure, methods and statics": [
    (Appcore) => {
      const states = [];
      const Shop = Appcore.create(
        function (options) {
          states.push(this.state);
          this.defaults({ name: "shop" }).set(options);
        },
        {
          size() {
            return this.get("size");
          },
        },
        { kind: "retail" },
      );
      const [small, large, plain] = [Shop({ size: 1 }), new Shop({ size: 9 }), Shop()];
      return [
        small.size(),
        large.size(),
        plain.get("name"),
        Shop.kind,
        small instanceof Appcore,
        states,
      ];
    },
    [1, 9, "shop", "retail", true, ["startup", "startup", "startup"]],
  ],

  "set merges, reset replaces, defaults fills gaps and unset removes": [
    (Appcore) => {
      const start = () => Appcore({ db: { host: "a" } });
      return [
        start().set("db", { port: 1 }).get("db"),
        start().reset("db", { port: 1 }).get("db"),
        start().reset({ other: true }).options,
        start().defaults("db", { host: "b", port: 1 }).get("db"),
        start().unset("db").get("db") === undefined,
        start().get("db.host.deeper.still") === undefined,
        start().get().db.host,
      ];
    },
    [{ host: "a", port: 1 }, { port: 1 }, { other: true }, { host: "a", port: 1 }, true, true, "a"],
  ],

  "a built-in default cannot be unset, but can be set to null": [
    (Appcore) => {
      const app = Appcore().set("env", "production").set("cwd", "/srv");
      const set = [app.env, app.cwd];
      return [set, app.unset("env").env === Appcore.defaults.env, app.set("env", null).get("env")];
    },
    [["production", "/srv"], true, null],
  ],

  "only what is listed reaches the browser": [
    (Appcore) => {
      const app = Appcore({ env: "staging", hidden: 1, theme: { dark: true } });
      const before = app.setBrowserOption("lang", "fr").getBrowserOptions();
      app.set("browserKeys", ["theme"]).set("browserOptions.beta", true).setBrowserOption({ n: 1 });
      return [before, app.getBrowserOptions()];
    },
    [
      { env: "staging", lang: "fr" },
      { theme: { dark: true }, lang: "fr", beta: true, n: 1 },
    ],
  ],

  "the instance properties are immutable, and know where the app runs": [
    (Appcore) => {
      const app = Appcore();
      const names = ["env", "cwd", "isRoot", "isServer", "isClient", "state", "id"];
      const inBrowser = typeof document !== "undefined";
      return [
        names.filter((name) => Reflect.set(app, name, 1)),
        app.isClient === inBrowser,
        app.isServer !== inBrowser,
      ];
    },
    [[], true, true],
  ],

  "named plugins start by their needs, and stop in reverse": [
    async (Appcore) => {
      const seen = [];
      const plugin = (name, needs) => ({
        name,
        needs,
        start: async () => seen.push(`+${name}`),
        stop: () => seen.push(`-${name}`),
      });
      const app = Appcore().use(plugin("web", ["db"]), plugin("db"));
      await app.reached("running");
      await app.stop();
      return [seen, app.state, app.signal.aborted];
    },
    [["+db", "+web", "-web", "-db"], "stopped", true],
  ],

  "a missed deadline names the lock, and rolls back": [
    async (Appcore) => {
      const stopped = [];
      const app = Appcore({ lifecycle: { startTimeout: 20 } });
      app.use({ name: "log", stop: () => stopped.push("log") }).wait("database");
      const { cause } = await app.reached("running").catch((error) => error);
      await app.stop();
      return [
        cause.code,
        cause.message.includes("database"),
        stopped,
        app.actor.getSnapshot().value,
      ];
    },
    ["APPCORE_TIMEOUT", true, ["log"], { fail: "rolledBack" }],
  ],

  "update edits a draft, watch hears of it, and explain says who wrote": [
    (Appcore) => {
      const map = new Map([["a", 1]]);
      const app = Appcore({ map, list: [1] }).defaults({ size: 0, unit: "kg" });
      const seen = [];
      app.watch("list", (...change) => seen.push(change));
      app.update((draft) => {
        draft.size = draft.map.size;
        draft.list.push(2);
      });
      return [seen, app.get("map") === map, app.explain("size"), app.explain("unit").source];
    },
    [
      [[[1, 2], [1]]],
      true,
      {
        value: 1,
        source: { kind: "runtime" },
        overridden: [{ value: 0, source: { kind: "default" } }],
      },
      { kind: "default" },
    ],
  ],

  "errors carry a code, and printing hides secrets": [
    (Appcore) => {
      const app = Appcore({ db: { password: "hunter2" } });
      try {
        app.onState("soon", () => {});
      } catch (error) {
        return [error.code, error.name, JSON.parse(JSON.stringify(app)).config.db];
      }
    },
    ["APPCORE_INVALID_STATE", "AppcoreError", { password: "********" }],
  ],
};
