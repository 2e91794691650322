import fs from "node:fs";
import { serve } from "appcore/http";
import { describe, expect, onTestFinished, test } from "vitest";
import { tempFolder } from "../support/folders.js";
import { startScript } from "../support/processes.js";
import { startLoad } from "./load.js";
import { refusalOf, says, serveOnly, startWeb, textAt } from "./serving.js";

describe("path", () => {
  const textOn = (socketPath) => textAt("http://localhost", { socketPath });

  test("it is served through a refresh and a restart, and removed at the stop", async () => {
    const path = tempFolder()("web.sock");
    const { app, web, url, port } = await startWeb((scope, number) =>
      serve(scope, says(number), { path }),
    );
    expect([url, port, await textOn(path)]).toEqual(["http://localhost", 0, "1"]);
    expect([await web.refresh(app), await textOn(path)]).toEqual([true, "2"]);
    expect([await web.restart(app), await textOn(path)]).toEqual([true, "3"]);
    await app.stop();
    expect(fs.existsSync(path)).toBe(false);
  });

  test.runIf(process.platform === "linux")("an abstract socket needs no file", async () => {
    const path = `\0${tempFolder()("web")}`;
    await serveOnly(says("hello"), { path });
    expect(await textOn(path)).toBe("hello");
  });

  test("a socket is replaced only once its process is dead", async () => {
    const path = tempFolder()("web.sock");
    const { child, printed, exited } = startScript(`
      import { createServer } from "node:http";
      createServer((_, response) => response.end("other")).listen(${JSON.stringify(path)}, () => console.log("Up"));
    `);
    await printed("Up");
    expect([(await refusalOf(says(""), { path })).code, await textOn(path)]).toEqual([
      "EADDRINUSE",
      "other",
    ]);
    child.kill("SIGKILL");
    await exited;
    fs.symlinkSync(path, `${path}.link`);
    expect((await refusalOf(says(""), { path: `${path}.link` })).code).toBe(
      "APPCORE_LISTEN_FAILED",
    );
    await serveOnly(says("ours"), { path });
    expect(await textOn(path)).toBe("ours");
  });

  test("a file is left alone, and a missing folder is named as the cause", async () => {
    const at = tempFolder({ "notes.txt": "Keep me" });
    const messageFor = async (name) => (await refusalOf(says(""), { path: at(name) })).message;
    expect(await messageFor("notes.txt")).toMatch(/notes.txt: something other than a socket/);
    expect(await messageFor("absent/web.sock")).toMatch(/web.sock: its folder does not exist/);
    expect(fs.readFileSync(at("notes.txt"), "utf8")).toBe("Keep me");
  });
});

describe("fd", () => {
  // Like systemd, it holds the socket and accepts nothing, since it never returns to its event loop.
  const SUPERVISOR = `
    import { spawn } from "node:child_process";
    import { once } from "node:events";
    import { readdirSync, readSync, statSync } from "node:fs";
    import { createServer } from "node:net";
    // Node does not tell a socket's number.
    const sockets = () =>
      readdirSync("/dev/fd").filter((fd) => statSync("/dev/fd/" + fd, { throwIfNoEntry: false })?.isSocket());
    const before = sockets();
    const socket = createServer().listen(0, "127.0.0.1");
    await once(socket, "listening");
    const fd = Number(sockets().find((each) => !before.includes(each)));
    console.log("Holding http://127.0.0.1:" + socket.address().port);
    for (let number = 1; readSync(0, Buffer.alloc(1)); number++) {
      const stdio = ["ignore", "inherit", "inherit", fd];
      console.log("Process", number, "is", spawn(process.execPath, ["web.mjs", number], { stdio }).pid);
    }
  `;

  async function supervise(program) {
    const source = `
      import { Appcore, defineService, health } from "appcore";
      import { serve } from "appcore/http";
      import { run } from "appcore/node";
      const number = Number(process.argv[2]);
      process.on("exit", (code) => console.log("Process", number, "left with", code));
      const supervisor = process.ppid;
      setInterval(() => process.ppid === supervisor || process.exit(1), 100).unref();
      ${program}`;
    const { child, printed } = startScript(SUPERVISOR, { files: { "web.mjs": source } });
    const [, url] = await printed(/Holding (\S+)/);
    async function startProcess(number) {
      child.stdin.write("+");
      const pid = Number((await printed(`Process ${number} is (\\d+)`))[1]);
      const exitCode = async () => (await printed(`Process ${number} left with (\\d+)`))[1];
      return { pid, exitCode };
    }
    return { url, printed, startProcess };
  }

  test("three restarts of the process refuse no request", async ({ annotate }) => {
    const { url, printed, startProcess } = await supervise(`
      const listener = (_, response) => setTimeout(() => response.end(String(number)), 5);
      const web = defineService({ name: "web", start: (scope) => serve(scope, listener, { fd: 3 }) });
      console.log("Serving", web.get(await run(Appcore().use(web))).url);
    `);
    const load = startLoad(url);
    for (let number = 1; number <= 4; number++) {
      const { pid, exitCode } = await startProcess(number);
      await expect
        .poll(() => load.answers.filter((each) => each === number).length)
        .toBeGreaterThan(100);
      if (number === 4) await load.stop();
      process.kill(pid, "SIGTERM");
      expect(await exitCode()).toBe("0");
    }
    await annotate(`${load.sent} requests sent, ${load.failures.length} lost`);
    expect([load.failures, load.answers.length]).toEqual([[], load.sent]);
    expect((await printed(/Serving (\S+)/))[1]).toBe(url);
  });

  test("it outlasts a failed attempt, a refresh, a restart and being switched off", async () => {
    const { printed, startProcess } = await supervise(`
      import { setTimeout as sleep } from "node:timers/promises";
      let attempts = 0, url;
      const web = defineService({
        name: "web",
        optional: true,
        refreshable: true,
        retry: { delay: 1 },
        async start(scope) {
          const own = ++attempts;
          ({ url } = await serve(scope, (_, response) => response.end(String(own)), { fd: 3 }));
          if (own === 1) throw new Error("Not yet.");
        },
      });
      const app = await run(Appcore().use(web));
      const answers = [];
      async function askWhen(state) {
        while (health(app).services.web.state !== state) await sleep(5);
        answers.push(await (await fetch(url, { headers: { connection: "close" } })).text());
      }
      await askWhen("up");
      await web.refresh(app);
      await askWhen("up");
      await web.restart(app);
      await askWhen("up");
      for (const enabled of [false, true, false]) {
        app.set("web.enabled", enabled);
        await askWhen(enabled ? "up" : "off");
      }
      console.log("Answers:", answers.join());
      await app.stop();
    `);
    const { exitCode } = await startProcess(1);
    expect((await printed(/Answers: (.*)/))[1]).toBe(
      "2,3,4,Service Unavailable,5,Service Unavailable",
    );
    expect(await exitCode()).toBe("0");
  });

  test("a number that is no socket is refused", async () => {
    const fd = fs.openSync(tempFolder({ file: "" })("file"));
    onTestFinished(() => fs.closeSync(fd));
    expect((await refusalOf(says(""), { fd })).message).toMatch(
      /on fd \d+: the process has no free socket/,
    );
  });
});
