import { generateKeyPairSync } from "node:crypto";
import { inspect } from "node:util";
import { Appcore } from "appcore";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { heardApp } from "../support/apps.js";
import { load } from "../support/loading.js";

const MASK = "********";
const GENERATED = "Qm7tR2xw9LpB4";
const UUID = "0b9e4c1a-77d2-4f3e-9a51-c2d8e6f01b34";
const COMMIT = "9d1f0c7be24a6358d0e1f9a7c3b5d2e8f4a60b17";

const pem = (kind) => `-----BEGIN ${kind}-----\n${GENERATED}\n-----END ${kind}-----`;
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
    "https://me:«7/kQ+x/9fZ==»@api.example/v1",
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
    `https://hooks.slack.com/services/T01/B01/«${GENERATED}${GENERATED}»`,
    `POST https://discord.com/api/webhooks/123456789012345678/«a1-${GENERATED}_b» failed`,
    `https://shop.webhook.office.com/webhookb2/«${UUID}@${UUID}»/IncomingWebhook`,
    "https://hooks.zapier.com/hooks/catch/123456/«b7xk2qa»/",
    "https://api.telegram.org/«bot1234567:AAb-cdEfg_hiJkl-mnOpq_rsTuv-wxYz»/sendMessage",
    `https://hc-ping.com/«${UUID}».`,
    `wss://mainnet.infura.io/ws/v3/«${COMMIT}»`,
    `https://maker.ifttt.com/trigger/door/with/key/«${GENERATED}»`,
    `https://shop.azurewebsites.net/api/order?code=«${GENERATED}%3D»&id=1`,
    `«${pem("PRIVATE KEY")}»`,
    `-----END CERTIFICATE-----\n«${pem("RSA PRIVATE KEY")}»\n`,
    `bad key "«${pem("PGP PRIVATE KEY BLOCK").replaceAll("\n", "\\n")}»"`,
    `«-----BEGIN EC PRIVATE KEY-----\n${COMMIT}\n${COMMIT}»... is too long`,
    `https://maps.example/?key=«${GENERATED}»&sort_key=name`,
  ])("%s", (marked) => {
    const text = marked.replace(/[«»]/g, "");
    const masked = marked.replace(/«.*»/s, MASK);
    expect([shownAs("setting", text), reported({}, text)]).toEqual([masked, masked]);
  });

  test.each([
    "ssh://git@git.example/shop.git",
    "postgres://db:5432/shop?user=me@db",
    "http://localhost:4873/@scope/name",
    "http://localhost:3000/users/me@example.test",
    `https://git.example/shop/commit/${COMMIT}`,
    `https://git.example/react-hooks/commit/${COMMIT}`,
    `https://api.example/orders/${UUID}`,
    "https://docs.example/webhooks/validating-the-deliveries-of-webhooks",
    `at http://localhost:5173/src/hooks/use${GENERATED}.ts:10:5`,
    pem("CERTIFICATE"),
    pem("PUBLIC KEY"),
    "A key begins with -----BEGIN PRIVATE KEY----- and has several lines",
    "option --token is required",
    "Unexpected token: '}'",
    "Basic authentication failed",
    "X_PASSWORD_FILE=/run/secrets/db: no such file",
  ])("%s has none", (text) => {
    expect(reported({}, text)).toBe(text);
  });

  test.each([
    ["OTEL_EXPORTER_OTLP_HEADERS", `x-team=«${GENERATED}»,x-dataset=shop`],
    ["headers", { "x-team": `«${GENERATED}»`, accept: "application/json" }],
    ["extraHeaders", [`X-Team: «${GENERATED}»`]],
    ["webhook", { url: `https://chat.example/api/hooks/1234/«${GENERATED}»` }],
    ["webhook", { url: `«https://chat.example/in/${GENERATED}»` }],
  ])("the name %s gives away the token in %j", (name, marked) => {
    const replace = (pattern, text) => JSON.parse(JSON.stringify(marked).replace(pattern, text));
    expect(shownAs(name, replace(/[«»]/g, ""))).toEqual(replace(/«.*»/, MASK));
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

describe("a piece of a secret", () => {
  const { privateKey } = generateKeyPairSync("rsa", {
    modulusLength: 2048,
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
  const body = privateKey.split("\n").slice(1, -2).join("\n");
  const piecesShown = (secret, text) =>
    Array.from(secret.slice(15), (_, at) => secret.slice(at, at + 16)).filter((piece) =>
      text.includes(piece),
    );

  test.each([
    ["as util.inspect prints it", inspect(privateKey)],
    ["without its first and last lines", inspect(body)],
    ["on one line", body.replaceAll("\n", "")],
    ["wrapped anew", body.replaceAll("\n", "").replace(/.{20}/g, "$&\r\n> ")],
    ["cut short", `${body.slice(0, 50)}...`],
  ])("a private key is hidden %s, under any name", (_, text) => {
    expect(piecesShown(body, text)).not.toEqual([]);
    expect(piecesShown(body, reported({ privateKey }, text))).toEqual([]);
    expect(piecesShown(body, reported({ pem: privateKey }, text))).toEqual([]);
  });

  test("no 16 characters in a row are shown, wherever a secret is cut", () => {
    const secret = fc.stringMatching(/^[a-zA-Z\d/+ ]{16,600}$/, { size: "max" });
    fc.assert(
      fc.property(secret, fc.nat(600), fc.integer({ min: 16, max: 90 }), (token, from, width) => {
        const lines = token.slice(from % token.length).match(new RegExp(`.{1,${width}}`, "g"));
        expect(piecesShown(token, reported({ token }, `got ${lines.join("|")}`))).toEqual([]);
      }),
      { seed: 21, numRuns: 100 },
    );
  });

  test("a password in a URL is hidden when the URL is cut before its @", () => {
    const url = `postgres://shop:${COMMIT}@db/shop`;
    expect(reported({ url }, `${url.slice(0, 40)}...`)).toBe(`postgres://shop:${MASK}...`);
  });

  test("the host of a secret URL stays readable, unless it may be a token", () => {
    const secrets = ["pg://me:s3same@db1.internal.example/a", `https://${COMMIT}.example`];
    expect(reported({ secrets }, `no db1.internal.example, no ${COMMIT}`)).toBe(
      `no db1.internal.example, no ${MASK}`,
    );
  });

  test("what an error's credential took with it is not hidden in later errors", () => {
    const frame = "at connect (/srv/shop/database.js:1:2)";
    const { app } = heardApp();
    app.error(`{"tokens":[["a"]]} ${frame}`).error(frame);
    expect(app.toJSON().errors[1]).toBe(frame);
  });
});
