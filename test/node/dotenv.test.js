import { rmSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { prepare } from "appcore/node";
import { parse } from "dotenv";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { rejectionOf } from "../support/apps.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { prepared } from "../support/loading.js";
import { startScript } from "../support/processes.js";

const raw = String.raw;

/** Puts files in the working directory, with a `process.env` that lasts as long as the test. */
function world(files, real, variables) {
  const at = tempFolder(typeof files === "string" ? { ".env": files } : files);
  const { env } = process;
  const warnings = [];
  process.env = { ...real };
  vi.spyOn(process, "cwd").mockReturnValue(at());
  vi.spyOn(process, "emitWarning").mockImplementation((one) => warnings.push(one));
  onTestFinished(() => ((process.env = env), void vi.restoreAllMocks()));
  const options = { acquirer: () => ({}), envPrefix: "S", environment: true, variables };
  return { at, warnings, options };
}

async function valueOf(text, expand) {
  const file = `HOST=h\nEMPTY=\nREAL=file\nS_A=${text}\nBELOW=b`;
  const { options, warnings } = world(file, { REAL: "real", DOLLAR: "$HOST" }, { expand });
  const value = (await prepared(options)).get("a");
  expect([process.env.S_A, warnings]).toEqual([value, []]);
  return value;
}

test("a line with one reading is read as dotenv reads it", async () => {
  const heads = ["N=", "export N=", "  N = ", "N: ", "N:\t", "export\tN: "];
  const values = [
    [
      "a",
      "a b ",
      "a=b",
      "a: b",
      "a # c",
      "",
      " # c",
      "it's",
      'a"b"',
      "a$b$$",
      raw`C:\new`,
      "é\u00a0",
    ],
    ["' a # b '", '"a"#c', "`'a' \"b\"`", '"a\nb=c"', raw`"a\nb\r\t\\d"`, raw`'a\nb'`, '""', "{}"],
  ].flat();
  const lines = heads.flatMap((head) => values.map((value) => head + value));
  const text = lines.map((line, index) => line.replace("N", `N${index}`)).join("\n# note\n");
  await prepared(world(text).options);
  expect(Object.keys(parse(text))).toHaveLength(lines.length);
  expect(process.env).toMatchObject(parse(text));
});

test("a random line is read as dotenv reads it, or is reported", async () => {
  const pieces = [..."ab  #\"'`\\n=:${}\n\t".split(""), "\nB=", "\nC: ", "export "];
  const pick = (list) => list[Math.floor(Math.random() * list.length)];
  const { at, options, warnings } = world("", {}, { expand: false });
  const outcomes = [];
  for (let round = 0; round < 300; round++) {
    const quote = pick(["", "", '"', "'"]);
    const text = `A=${quote}${Array.from({ length: round % 7 }, () => pick(pieces)).join("")}${quote}\n`;
    writeFiles(at(), { ".env": text });
    [process.env, warnings.length] = [{}, 0];
    const error = await prepare(options).then(
      (app) => app.stop(),
      (refusal) => refusal,
    );
    const { __APPCORE_DOTENV: _, ...variables } = process.env;
    outcomes.push({ text, variables, code: (error ?? warnings[0])?.code });
  }
  const read = outcomes.filter(({ code }) => code !== "APPCORE_DOTENV_LINE");
  expect(read).toEqual(read.map(({ text }) => ({ text, variables: parse(text) })));
  expect(read.length).toBeGreaterThan(150);
});

describe.each([undefined, true])("with expand: %s", (expand) => {
  test.each([
    ["pg://${HOST}/x", "pg://h/x"],
    ['"${REAL} 5$ }"', "real 5$ }"],
    ["'${HOST}'", "${HOST}"],
    ["${NONE:-a}${EMPTY:-b}${EMPTY-c}${NONE-d}", "abd"],
    ["${HOST:+a}${EMPTY:+b}${EMPTY+c}${NONE+d}", "ac"],
    ["${NONE:-${NONE:-${HOST}}}", "h"],
    ['${NONE:-{"a":{}}}${HOST:-{}}', '{"a":{}}h'],
    ["${HOST:?needed}${BELOW}", "hb"],
    ["${S_A:-self}", "self"],
    ["1\nS_A=${S_A}2", "12"],
    ["${DOLLAR}", "$HOST"],
  ])("%s is %s", async (text, value) => {
    expect(await valueOf(text, expand)).toBe(value);
  });

  const doubling = Array.from({ length: 60 }, (_, n) => `V${n + 1}=\${V${n}}\${V${n}}`).join("\n");
  test.each([
    ["a cycle", "A=${B}\nB=${A}", /:1: .*A -> B -> A/],
    ["a runaway", `V0=sesame\n${doubling}`, /limit of 1 MiB/],
    ["deep nesting", `A=${"${B:-".repeat(9999)}${"}".repeat(9999)}`, /100 deep/],
    ["an open brace", "\nA=sesame${B:-x", /:2: .*Complete it, or use single quotes/],
    ["a required variable", "A=${B:?sesame}", /requires the variable B/],
    ["an unset variable", "A=pg://sesame@${DB_HOST}/x", /:1: .*DB_HOST, which is not set/],
  ])("%s is refused, and nothing is set", async (_, text, pattern) => {
    const error = await rejectionOf(prepare(world(text, {}, { expand }).options));
    expect(error).toMatchObject({
      code: "APPCORE_INVALID_EXPANSION",
      message: expect.stringMatching(pattern),
    });
    expect([error.message.includes("sesame"), process.env]).toEqual([false, {}]);
  });
});

test.each([
  [undefined, "$HOST $$ $2b$10 ${1} ${", "$HOST $$ $2b$10 ${1} ${"],
  [undefined, "${NONE:-a$b$$}", "a$b$$"],
  [false, "${HOST} $${NONE} $HOST", "${HOST} $${NONE} $HOST"],
  [true, "$HOST $$HOST $${HOST}", "h $HOST ${HOST}"],
  [true, raw`"{\"a\": 1}"`, '{"a": 1}'],
  [true, raw`"\$2b\$10"`, "$2b$10"],
  [true, raw`"a\\nb\tc\n"`, "a\\nb\tc\n"],
  [true, raw`"\\$HOST"`, "\\h"],
  [true, raw`'it\'s \n'`, "it's \\n"],
  [true, raw`"^\d+$"`, "^\\d+$"],
  [true, raw`C:\temp`, "C:\\temp"],
])("with expand: %s, %s is %j", async (expand, text, value) => {
  expect(await valueOf(text, expand)).toBe(value);
});

test.each([
  ["sesame#123", /in quotes to keep the #, or a space before/],
  ["#sesame", /in quotes to keep the #/],
  ['"sesame', /Close it there or.*quotes of another kind/],
  ["'sesame' x", /Close it there/],
  ['"sesame\nB="b"', /Close it there/],
  [raw`"{\"sesame\": 1}"`, /single ones.*expand: true/],
  [raw`"C:\new\sesame"`, /may be an escape/],
  ["sesame$${B}", /use single quotes. To fill it in/],
  ["sesame\\${B}", /use single quotes. To fill it in/],
  [raw`\$sesame`, /may be an escape/, true],
  [raw`"C:\temp\sesame"`, /double each plain backslash/, true],
  [raw`"\\server\sesame"`, /double each plain backslash/, true],
])("A=%s has two readings, and is refused with both ways to mend it", async (text, fix, expand) => {
  const { options, at } = world(`OK=1\nA=${text}`, {}, { expand });
  const error = await rejectionOf(prepare(options));
  expect(error).toMatchObject({ code: "APPCORE_DOTENV_LINE", file: at(".env"), line: 2 });
  expect(error.message).toMatch(fix);
  expect([error.message.includes("sesame"), process.env]).toEqual([false, {}]);
});

test.each(["-----BEGIN KEY-----\nabc=\n-----END KEY-----", '{\n"a": 1\n}', "a \\\nb"])(
  "a value of several lines without quotes is refused: %j",
  async (text) => {
    const error = await rejectionOf(prepare(world(`A=${text}`).options));
    expect(error.message).toMatch(/:\d: This line may continue the value of A/);
  },
);

test("a NUL, at which process.env would cut the value short, is refused", async () => {
  expect((await rejectionOf(prepare(world("A=a\0b").options))).message).toMatch(/:1: .*NUL/);
});

test("half a password that looks like a variable is refused and not shown", async () => {
  const error = await rejectionOf(prepare(world("A=pa$sesame", {}, { expand: true }).options));
  expect(error.message).toMatch(/:1: The value of A refers to a variable, which is not set/);
  expect(error.message).not.toContain("sesame");
});

test("a reload expands afresh, and .env fills an empty real variable", async () => {
  const { options, at } = world("H=1\nS_A=${H}\nS_B=b\nS_C=c", { S_B: "" });
  const app = await prepared(options);
  expect(app.options).toEqual({ a: "1", b: "b", c: "c" });
  writeFiles(at(), { ".env": "H=2\nS_A=${H}" });
  await app.reload();
  const { H, S_A, S_B, S_C } = process.env;
  expect([app.options, H, S_A, S_B, S_C]).toEqual([{ a: "2" }, "2", "2", undefined, undefined]);
});

test("a refused reload leaves process.env as it was", async () => {
  const { options, at } = world("S_A=1\nS_B=b");
  const app = await prepared({ ...options, defaults: { a: 0 } });
  const before = { ...process.env };
  writeFiles(at(), { ".env": "S_A=x\nS_C=c" });
  expect(await app.on("config:error", () => {}).reload()).toBe(false);
  expect(process.env).toEqual(before);
});

test("a secret with no prefix is hidden in reports, and the path of a secret file is not", async () => {
  const app = await prepared(
    world("SESSION_SECRET=open-$$sesame\nTOKEN_FILE=/run/secrets/t").options,
  );
  app.on("error", () => {}).error(new Error("open-$$sesame in /run/secrets/t"));
  expect(app.toJSON().errors[0].message).toBe("******** in /run/secrets/t");
});

test("of a list of files, later ones win, also in references, and a missing one is skipped", async () => {
  const { options, at } = world({
    ".env": "S_HOST=a\nS_URL=pg://${S_HOST}\nS_LIST=1",
    ".env.local": "S_LIST=${S_LIST},2\nS_HOST=b",
  });
  const environment = [".env", ".env.none", pathToFileURL(at(".env.local"))];
  const app = await prepared({ ...options, environment });
  expect(app.options).toEqual({ host: "b", url: "pg://b", list: "1,2" });
  expect(app.explain("host").source).toMatchObject({ file: at(".env.local"), line: 2 });
});

describe.each(["DOTENV_CONFIG_PATH", "DOTENV_PATH"])("%s", (name) => {
  const files = { ".env": "S_A=real\nS_B=real", ".env.test": "S_A=test" };

  test("names the file that environment: true reads", async () => {
    const { options } = world(files, { [name]: ".env.test" });
    expect((await prepared(options)).options).toEqual({ a: "test" });
  });

  test("gets a warning if there is no such file", async () => {
    const { options, warnings } = world(files, { [name]: ".env.tset" });
    expect((await prepared(options)).options).toEqual({});
    expect(warnings).toMatchObject([{ message: expect.stringMatching(/env.tset.*no such file/) }]);
  });
});

test("a .env that is deleted fails the reload, and its values stay", async () => {
  const { options, at } = world("S_A=1");
  const app = await prepared(options);
  const errors = [];
  rmSync(at(".env"));
  expect(await app.on("config:error", (error) => errors.push(error)).reload()).toBe(false);
  expect([app.get("a"), process.env.S_A]).toEqual(["1", "1"]);
  expect(errors).toMatchObject([{ code: "APPCORE_FILE_NOT_FOUND", file: at(".env") }]);
});

test("besides its variables, a file puts only their names into process.env", async () => {
  await prepared(world("PIN=1234\nB=b").options);
  expect(process.env).toEqual({ PIN: "1234", B: "b", __APPCORE_DOTENV: "PIN B" });
});

test("an inherited variable follows the file only if the file would give it that value", async () => {
  const inherited = { S_HOST: "own", S_URL: "pg://h", S_LIST: "1,2", S_OTHER: "o" };
  const real = { ...inherited, __APPCORE_DOTENV: Object.keys(inherited).join(" ") };
  const { options, at } = world(
    "S_HOST=h\nS_URL=pg://${S_HOST}\nS_LIST=1\nS_LIST=${S_LIST},2",
    real,
  );
  const app = await prepared(options);
  expect(app.options).toEqual({ host: "own", url: "pg://own", list: "1,2", other: "o" });
  writeFiles(at(), { ".env": "S_HOST=h\nS_LIST=3\nS_OTHER=new" });
  await app.reload();
  expect(app.options).toEqual({ host: "own", list: "3", other: "o" });
});

test("an inherited variable that the file could not give is a real one", async () => {
  const { options } = world("S_A=${NONE}", { S_A: "a", __APPCORE_DOTENV: "S_A" });
  expect((await prepared(options)).options).toEqual({ a: "a" });
});

test("two apps that read one file both follow its edits", async () => {
  const { options, at } = world("S_A=1");
  const [first, second] = [await prepared(options), await prepared(options)];
  writeFiles(at(), { ".env": "S_A=2" });
  await first.reload();
  writeFiles(at(), { ".env": "S_A=3" });
  await second.reload();
  expect([first.get("a"), second.get("a")]).toEqual(["2", "3"]);
});

test("a cluster's primary and worker both follow an edit, and real variables still win", async () => {
  const { exited } = startScript(
    `import cluster from "node:cluster";
     import { once } from "node:events";
     import { writeFileSync } from "node:fs";
     import { prepare } from "appcore/node";
     const app = await prepare({ acquirer: () => ({}), environment: true, envPrefix: "S" });
     if (cluster.isPrimary) {
       const worker = cluster.fork({ S_OWN: "worker" });
       await once(worker, "message");
       writeFileSync(".env", "S_PIN=new\\nS_REAL=new\\nS_OWN=new");
       await app.reload();
       worker.send("reload");
       const [ofWorker] = await once(worker, "message");
       console.log(JSON.stringify([app.options, ofWorker]));
       worker.disconnect();
     } else {
       process.send("loaded");
       await once(process, "message");
       await app.reload();
       process.send(app.options);
     }`,
    { files: { ".env": "S_PIN=old\nS_REAL=old\nS_OWN=old\nS_GONE=old" }, env: { S_REAL: "old" } },
  );
  expect(JSON.parse((await exited).stdout)).toEqual([
    { pin: "new", real: "old", own: "new" },
    { pin: "new", real: "old", own: "worker" },
  ]);
});
