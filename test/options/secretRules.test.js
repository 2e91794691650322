import { Appcore } from "appcore";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { heardApp } from "../support/apps.js";
import { load } from "../support/loading.js";

const MASK = "********";
const GENERATED = "Qm7tR2xw9LpB4";

const shownAs = (name, value) => Appcore({ [name]: value }).toJSON().config[name];
const reported = (config, error) => heardApp(config).app.error(error).toJSON().errors[0];

describe("a setting is judged by its name and its value", () => {
  test.each([
    ["MASTER_KEY", "sesame"],
    ["signingKey", "sesame"],
    ["SSHKey", "sesame"],
    ["license-key", 123456],
    ["NONCE_SALT", "sesame"],
    ["Authorization", "sesame"],
    ["key", GENERATED],
    ["primaryKey", GENERATED],
    ["client-key-data", GENERATED],
    ["_auth", GENERATED],
    ["webhookUrl", `https://chat.example/${GENERATED}`],
    ["PUBLIC_KEY_PASSWORD", "sesame"],
    ["password2", 271828],
    ["MAX_PASSWORD", 271828],
    ["secretCode", "2718"],
    ["tokenLimit", "sesame"],
    ["passwordFile", "sesame"],
    ["privateKeyFile", "AAAA/bb+cc=="],
    ["secretPath", `/hook/${GENERATED}`],
    ["secretUrl", "https://chat.example/sesame"],
    ["tokenUrl", "https://login.example/?code=sesame"],
    ["password", "/run/sesame"],
  ])("%s = %j is hidden", (name, value) => {
    expect(shownAs(name, value)).toBe(MASK);
  });

  test.each([
    ["max_output_tokens", 1024],
    ["tokensPerMinute", 90_000],
    ["passwordMinLength", 12],
    ["ACCESS_TOKEN_EXPIRE_MINUTES", "30"],
    ["tokenExpiresIn", "15m"],
    ["requirePassword", false],
    ["SHOW_PASSWORD_HINT", "True"],
    ["token", null],
    ["apiKey", ""],
    ["tokenUrl", "https://login.example/token"],
    ["tokenType", "Bearer"],
    ["secretName", "shop-db"],
    ["SMTP_PASSWORD_FILE", "secrets/smtp"],
    ["tokenFile", String.raw`C:\Users\me\token`],
    ["TLS_KEY", "/etc/ssl/shop.pem"],
    ["credentials", { file: "./account.json" }],
    ["STRIPE_PUBLISHABLE_KEY", GENERATED],
    ["partitionKey", "customer_id"],
    ["keyPrefix", "shop:"],
    ["auth", { mode: "basic", clientId: GENERATED }],
    ["args", ["--max-tokens", "4096", "--token-file", "/run/token"]],
    ["fields", ["password", "email"]],
    ["variables", [{ name: "PORT", value: "8080" }]],
  ])("%s = %j is shown", (name, value) => {
    expect(shownAs(name, value)).toEqual(value);
  });

  test("a listed key is hidden whatever it holds", () => {
    const { config } = Appcore({
      secretKeys: ["on", "maxTokens"],
      on: true,
      maxTokens: 5,
    }).toJSON();
    expect(config).toMatchObject({ on: MASK, maxTokens: MASK });
  });

  test("a list under the name secret_keys hides its keys too", async () => {
    const { app } = await load({
      "main.toml": 'secret_keys = ["db.pin"]\nbrowserKeys = ["db"]\n[db]\npin = 2718\nport = 1',
    });
    expect(app.toJSON().config.db).toEqual({ pin: MASK, port: 1 });
    expect(app.getBrowserOptions()).toEqual({ db: { port: 1 } });
  });

  test.each([
    [
      ["--password", "sesame", "--port", "80"],
      ["--password", MASK, "--port", "80"],
    ],
    [
      { name: "API_TOKEN", value: "sesame" },
      { name: "API_TOKEN", value: MASK },
    ],
    [[{ Key: "DbPassword", Value: "sesame" }], [{ Key: "DbPassword", Value: MASK }]],
  ])("in %j a neighbour names the secret", (value, masked) => {
    expect(shownAs("setting", value)).toEqual(masked);
    expect(reported({ value }, "bad sesame")).toBe(`bad ${MASK}`);
  });
});

describe("credentials in a text", () => {
  // The secret stands between « and ».
  test.each([
    "root:«p@ss:w/d»@tcp(db:3306)/shop",
    "root:«sesame»@/shop",
    `https://«${GENERATED}»@git.example/shop.git`,
    "https://«glpat-ab_cdef-ghijkl-mnop»:@git.example",
    "amqp://me:«42/sesame»@queue/shop",
    "https://me:«42/sesame»@api.example/v1",
    "postgres://me:«open@se/same»@db/shop?application_name=me@home",
    "https://me:«open@se/same»@api.example",
    "jdbc:sqlserver://db:1433;user=me@db;password=«{se;sa}}m e}»;encrypt=true",
    "jdbc:sqlserver://db:1433;password=«open@sesame»;encrypt=true",
    "Pwd=«{unclosed»;Uid=me",
    "redis://:«open@se'same»@cache",
    String.raw`password="«sesame\»" port=80`,
    "Pwd=«{noop}sesame»;Uid=me",
    "AccountName=shop;AccountKey=«ab+/cd==»;Suffix=x",
    "options=password=«sesame»",
    "sortKey=password=«sesame»",
    "deploy --token «sesame» --port 80",
    'deploy --token "«open sesame»" --port 80',
    String.raw`{"user":"me","password" : "«se\"same»"}`,
    '{"password":«271828»,"max_tokens":50}',
    '{"tokens":«["open","sesame"]»,"port":80}',
    String.raw`{"body":"{\"token\":\"«sesame»\"}"}`,
    '[{"name":"DB_PASSWORD","value":"«sesame»"},{"name":"PORT","value":"80"}]',
    "{ user: 'me', password: '«sesame»' }",
    `Authorization: Bearer «${GENERATED}»`,
    `https://maps.example/?key=«${GENERATED}»&sort_key=name`,
  ])("%s", (marked) => {
    const text = marked.replace(/[«»]/g, "");
    const masked = marked.replace(/«.*»/, MASK);
    expect([shownAs("setting", text), reported({}, text)]).toEqual([masked, masked]);
  });

  test.each([
    "ssh://git@git.example/shop.git",
    "postgres://db:5432/shop?user=me@db",
    "http://localhost:4873/@scope/name",
    "http://localhost:3000/users/me@example.test",
    "option --token is required",
    "Unexpected token: '}'",
    "Basic authentication failed",
    "X_PASSWORD_FILE=/run/secrets/db: no such file",
  ])("%s has none", (text) => {
    expect(reported({}, text)).toBe(text);
  });

  test("a password is known on its own, whatever surrounded it", () => {
    const config = { a: "Pwd={se;same}", b: "pg://me:letmein@db/shop@2" };
    expect(reported(config, "se;same, letmein")).toBe(`${MASK}, ${MASK}`);
  });
});

describe("a secret in other text", () => {
  test.each([
    [{ password: "admin" }, "no /srv/administration for sysadmin"],
    [{ password: 2718 }, "127180 bytes"],
    [{ MAIL_PASSWORD: "null" }, "Cannot read properties of null"],
    [{ maxTokens: 4096 }, "port 4096 is taken; 140960 bytes"],
    [{ passwordFile: "/run/secrets/db" }, "ENOENT: open '/run/secrets/db'"],
  ])("%j leaves %j whole", (config, text) => {
    expect(reported(config, text)).toBe(text);
  });

  test.each([
    ["admin", "user admin, admin_1, admin2", `user ${MASK}, ${MASK}_1, ${MASK}2`],
    ["admin", String.raw`pw%3Dadmin a\nadmin`, String.raw`pw%3D${MASK} a\n${MASK}`],
    ["admin", "密码admin错误", `密码${MASK}错误`],
    ["s3same", "opens3sames", `open${MASK}s`],
    ['{"token":"abc","account":"def"}', 'read {"token":"abc","account":"def"}', `read ${MASK}`],
  ])("%j is hidden in %j", (password, text, masked) => {
    expect(reported({ password }, text)).toBe(masked);
  });

  test("secrets that overlap leave no part of either", () => {
    expect(reported({ tokens: ["open-se", "se-same-1"] }, "open-se-same-1!")).toBe(`${MASK}!`);
  });

  test("any secret of any length is hidden between any words", () => {
    const secret = fc
      .stringMatching(/^[a-z\d/+]{0,200}$/, { size: "max" })
      .map((end) => `k3y-${end}`);
    fc.assert(
      fc.property(fc.array(secret, { minLength: 1 }), (tokens) => {
        expect(reported({ tokens }, tokens.join(" or "))).toBe(tokens.map(() => MASK).join(" or "));
      }),
      { seed: 13, numRuns: 50 },
    );
  });

  test("a value of many megabytes is hidden, and does not break the report", () => {
    expect(reported({}, `password=${"x".repeat(20e6)}`)).toMatch(/^(password=)?\*{8}$/);
  });
});
