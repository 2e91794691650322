import Appcore, { defineService } from "appcore";
import { createMachine } from "xstate";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const breaker = createMachine({
  id: "breaker",
  initial: "closed",
  states: {
    closed: { on: { trip: "open" } },
    open: { after: { 4000: "halfOpen" } },
    halfOpen: { on: { trip: "open" }, after: { 2000: "closed" } },
  },
});

/**
 * A pretended shop of 25 services, eight deep. It opens no port and no file.
 * `work(step, ms)` stands for all real work, and `pace` scales the pauses between tries.
 * Put a service's name in the result's `broken`, and it fails until the name is taken out.
 */
export function tourApp({ work = (_step, ms) => sleep(ms), pace = 1 } = {}) {
  const broken = new Set();
  const all = {};
  const pick = (names = []) => Object.fromEntries(names.map((name) => [name, all[name]]));

  function add(name, { needs, wants, takes = 80, start, ...options } = {}) {
    all[name] = defineService({
      name,
      needs: pick(needs),
      wants: pick(wants),
      refreshable: true,
      ...options,
      async start(scope) {
        await work(`start ${name}`, takes);
        return start?.(scope);
      },
    });
  }

  function connect(name, address) {
    if (broken.has(name)) throw new Error(`connect ETIMEDOUT ${address}`);
  }

  let searchAttempts = 0;
  function joinCluster() {
    if (++searchAttempts < 3) throw new Error("The search cluster has not elected a leader yet.");
  }

  async function sendMail(signal) {
    while (!signal.aborted) {
      if (broken.has("mailer"))
        throw new Error("421 Too many connections from this host, try again later");
      await sleep(20);
    }
  }

  add("vault");
  add("flags");
  add("broker");
  add("storage");
  add("geoip", { optional: true });
  add("redis", {
    start: ({ check }) =>
      check(
        function ping() {
          connect("redis", "10.0.3.7:6379");
        },
        { every: 1000 * pace },
      ),
  });

  add("postgres", { needs: ["vault"], takes: 2000 });
  add("search", {
    needs: ["vault"],
    retry: { attempts: 5, delay: 700 * pace },
    start: joinCluster,
  });
  add("payments", { needs: ["vault"], start: ({ spawn }) => spawn(breaker, { id: "breaker" }) });
  add("sessions", { needs: ["redis"] });
  add("images", { needs: ["storage"] });
  add("suggest", {
    needs: ["storage"],
    optional: true,
    retry: { delay: 1000 * pace, maxDelay: 2000 * pace },
    start: () => connect("suggest", "10.0.5.2:8500"),
  });
  add("mailer", {
    needs: ["broker"],
    retry: { attempts: Infinity, delay: 500 * pace, maxDelay: 4000 * pace },
    start: ({ task }) => task(sendMail),
  });

  add("migrations", { needs: ["postgres"], takes: 400 });
  add("users", { needs: ["migrations"] });
  add("inventory", { needs: ["migrations"] });
  add("catalog", { needs: ["migrations", "search", "images"], wants: ["suggest"] });
  add("auth", { needs: ["users", "sessions"] });
  add("pricing", { needs: ["catalog", "flags"], wants: ["geoip"] });
  add("reports", { needs: ["inventory"] });
  add("cart", { needs: ["auth", "pricing", "inventory"] });
  add("orders", { needs: ["cart", "payments"] });
  add("api", { needs: ["orders"] });
  add("admin", { needs: ["orders", "reports"] });
  add("invoices", {
    needs: ["orders", "mailer"],
    start: ({ defer }) =>
      defer(function finishBatch() {
        return work("stop invoices", 3500);
      }),
  });

  const app = Appcore({
    name: "tour",
    postgres: { url: "postgres://shop:hunter2@db.example/shop", poolSize: 10 },
    geoip: { enabled: false },
  });
  return { app: app.use(...Object.values(all)), services: all, broken };
}
