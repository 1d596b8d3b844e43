// The console on the embedded log, in real Chromium.
import { renameSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { ANY_PORT, cellsOf, consoleUrlOf, launchChromium, openTab } from "../support/browser";
import { sidestream, until } from "../support/processes";
import { jobText, scratchProject } from "../support/scratch";

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
afterAll(() => browser.close());

const ENDLESS = `env.addSource(async function* () {
  for (;;) { yield "SJC"; await new Promise((resolve) => setTimeout(resolve, 20)); }
})`;

function start(body, files = {}, env = {}, flags = []) {
  const folder = scratchProject({ ...files, "job.mjs": jobText("flights", body) });
  const run = sidestream(["run", "job.mjs", "--console", ...flags], { cwd: folder, env: { ...ANY_PORT, ...env } });
  const replace = (name, content) => {
    writeFileSync(join(folder, "next"), content);
    renameSync(join(folder, "next"), join(folder, name));
  };
  return Object.assign(run, { replace });
}

/** Unlike fetch, this lets a test set any header. */
function ask(url, options = {}) {
  return new Promise((resolve, reject) => {
    request(url, options, async (response) => {
      const body = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, body });
    })
      .on("error", reject)
      .end();
  });
}

const statesIn = async (page) => (await cellsOf(page, "Versions")).map(([version, state]) => `${version} ${state}`);

test("it shows when a key's row changed, and what a held-back version would have changed", async () => {
  const rows = (city) => `iata,city\nSJC,${city}\nSFO,San Francisco\nOAK,Oakland\n`;
  const run = start(
    `env.registerTable("airports.csv", "airports", { key: "iata", watch: 50, checks: { maxShrink: 0.5 } });
    ${ENDLESS}.map((code, context) => context.getTable("airports").get(code)).addSink(() => undefined);`,
    { "airports.csv": rows("San Jose") },
  );
  const page = await openTab(browser, await consoleUrlOf(run));
  await page.getByText("None found").waitFor();
  run.replace("airports.csv", rows("San Juan"));
  await until(async () => (await statesIn(page))[0] === "v2 current in 1 subtask");
  run.replace("airports.csv", "iata,city\nOAK,Oakland\n");
  await page.getByRole("link", { name: "See what changed" }).press("Enter");
  expect(await page.locator("#problems li").first().textContent()).toMatch(
    /held back.*airports v3.*v2 stays.*maxShrink/,
  );
  expect(await statesIn(page)).toEqual(["v3 held back", "v2 current in 1 subtask", "v1 kept"]);
  expect((await cellsOf(page, "Versions")).map((cells) => cells[3])).toEqual(["1", "3", "3"]);
  await page.getByText("2 removed").waitFor();
  expect(await page.evaluate(() => document.activeElement.id)).toBe("diff");

  await page.getByLabel("iata").fill("SJC");
  await page.keyboard.press("Enter");
  const history = async (tab) => {
    await tab.locator('#lookup [aria-busy="false"]').waitFor();
    return (await cellsOf(tab, "The key in each version")).map((cells) => cells.at(-1));
  };
  const expected = [expect.stringContaining('has no row for "SJC"'), "San Juan", "San Jose"];
  expect(await history(page)).toEqual(expected);
  expect(await page.locator("#lookup mark").allTextContents()).toEqual(expected.slice(0, 2));

  const pasted = await openTab(browser, page.url(), { viewport: { width: 360, height: 700 } });
  expect(await history(pasted)).toEqual(expected);
  await pasted.getByText("2 removed").waitFor();
  expect(await pasted.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

  await page.goBack();
  await page.locator("#lookup table").waitFor({ state: "detached" });
  await page.getByRole("link", { name: "v1 → v2" }).click();
  await page.getByText("1 changed").waitFor();
  expect(await cellsOf(page, "Changes")).toEqual([["changed", "SJC", "SJC", "San Jose San Juan"]]);

  await run.kill();
  await page.getByText("The console's server does not answer.").waitFor();
  expect(await page.locator("header").textContent()).toMatch(/Not live.*The figures below are from/);
  expect([...page.faults, ...pasted.faults]).toEqual([]);
});

test("names, keys, rows and errors stay text, and the console outlives a job that ends", async () => {
  const markup = '<img src=x onerror="document.title=1"><script>document.title=1</script>';
  const key = `${markup}&to=1#`;
  const name = "<b>a&b#c</b>";
  const row = { id: key, [markup]: markup, flip: "abc\u202edef\u0000\u001b[2J\n ", huge: "x".repeat(1e6), none: null };
  const run = start(
    `env.registerTable("rows.jsonl", ${JSON.stringify(name)}, { key: "id" });
    env.fromTopic("in").map((value) => { throw new Error(value); }).name("fail").onError("dead-letter").toTopic("out");`,
    { "rows.jsonl": JSON.stringify(row), "in.jsonl": JSON.stringify(`${markup}\u202e`) },
    {},
    ["--input", "in=in.jsonl"],
  );
  const url = await consoleUrlOf(run);
  await run.until(({ stderr }) => stderr.includes(`The job has ended. Its console stays at ${url}`));
  const page = await openTab(browser, `${url}/?${new URLSearchParams({ artifact: name, key })}`);
  await page.locator('#lookup [aria-busy="false"]').waitFor();
  const [cells] = await cellsOf(page, "The key in each version");
  expect(cells.slice(2)).toEqual([
    key,
    markup,
    "abcU+202EdefU+0000U+001B[2J\\nspace",
    expect.stringMatching(/^x{1900}… \(1000000 characters in all, SHA-256 \w+\)$/),
    "null",
  ]);
  expect(await page.locator(".tabs strong").textContent()).toBe(name);
  expect(await page.locator("#dead-letters summary").textContent()).toContain(`${markup}U+202E`);
  expect(await page.locator(".operator").textContent()).toContain("finished");
  expect(await page.locator("main img, main script, main b").count()).toBe(0);
  expect(await page.locator("body").textContent()).not.toContain("\u202e");
  expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBe(0);
  expect(page.faults).toEqual([]);
  await expect(page.evaluate(() => Object.assign(document.body, { innerHTML: "<b>" }))).rejects.toThrow("TrustedHTML");
  expect((await run.kill("SIGINT")).code).toBe(0);
});

test("it looks up composite keys and points in ranges, and says what is wrong with a link", async () => {
  const run = start(
    `env.registerTable("rates.csv", "rates", { key: ["from", "to"], range: { from: "since" }, types: { since: "date" } });
    env.fromElements(1).print();`,
    { "rates.csv": "from,to,since,rate\nEUR,USD,2026-01-01,1.1\nEUR,USD,2026-02-01,1.2\n" },
  );
  const url = await consoleUrlOf(run);
  const page = await openTab(browser, url);
  for (const [label, text] of Object.entries({ from: "EUR", to: "USD", "at the point": "2026-01-15" }))
    await page.getByLabel(label, { exact: true }).fill(text);
  await page.keyboard.press("Enter");
  await page.locator('#lookup [aria-busy="false"]').waitFor();
  expect((await cellsOf(page, "The key in each version")).map((cells) => cells.at(-1))).toEqual(["1.1"]);
  await page.goto(`${url}/?artifact=rates&from=1&to=9`);
  await page.getByText('"rates" has no version 9').waitFor();
  await page.goto(`${url}/?artifact=gone`);
  await page.getByText('This job has no artifact named "gone".').waitFor();
});

test("without a token it answers only GET, only under a loopback name, and only its own page", async () => {
  const url = await consoleUrlOf(start("env.fromElements(1).print();"));
  const statusOf = async (path, options = {}) => (await ask(url, { path, ...options })).status;
  for (const path of ["/", "/api/overview"]) {
    for (const host of ["localhost:8000", "127.0.0.1", "[::1]:1"])
      expect(await statusOf(path, { headers: { host } })).toBe(200);
    for (const host of ["rebound.example", "localhost.example:7420", "127.0.0.1.example", "localhost:1@x"])
      expect(await statusOf(path, { headers: { host } })).toBe(403);
    for (const method of ["POST", "PUT", "DELETE", "OPTIONS"]) expect(await statusOf(path, { method })).toBe(405);
  }
  expect(await statusOf("/api/overview", { headers: { "sec-fetch-site": "cross-site" } })).toBe(403);
  expect(await statusOf("/", { headers: { "sec-fetch-site": "cross-site" } })).toBe(200);
  for (const path of ["/../index.js", "/%2e%2e/index.js", "//", "/api/constructor"])
    expect(await statusOf(path)).toBe(404);
  expect((await ask(url)).headers["content-security-policy"]).toContain("default-src 'none'; script-src 'self';");
  expect((await ask(`${url}/licenses.txt`)).body).toMatch(
    /@dagrejs\/dagre .*@dagrejs\/graphlib .*preact .*Permission/s,
  );
});

test.each([
  [{ SIDESTREAM_CONSOLE_LISTEN: "0.0.0.0:0" }, "Set SIDESTREAM_CONSOLE_TOKEN"],
  [{ SIDESTREAM_CONSOLE_LISTEN: ":0", SIDESTREAM_CONSOLE_TOKEN: " \n" }, "Set SIDESTREAM_CONSOLE_TOKEN"],
  [{ SIDESTREAM_CONSOLE_TOKEN: "schlüssel" }, "must be printable ASCII"],
])("with %j, nothing starts", async (env, message) => {
  const { code, stdout, stderr } = await start("env.fromElements(1).print();", {}, env).done;
  expect({ code, stdout, stderr }).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining(message) });
});

test("with a token, no data is served without it, and it gets into no address or log", async () => {
  const token = "correct-horse";
  const env = { SIDESTREAM_CONSOLE_TOKEN: `${token}\n`, SIDESTREAM_LOG_LEVEL: "debug" };
  const run = start("env.fromElements(1).print();", {}, env);
  const url = await consoleUrlOf(run);
  for (const path of ["overview", "rows", "diff"]) {
    for (const authorization of ["", "Bearer ", `Bearer ${token}x`, token])
      expect((await ask(`${url}/api/${path}`, { headers: { authorization } })).status).toBe(401);
  }
  const viaProxy = { authorization: `Bearer ${token}`, host: "console.example" };
  expect((await ask(`${url}/api/overview`, { headers: viaProxy })).status).toBe(200);

  const page = await openTab(browser, `${url}/?artifact=linked`);
  const addresses = [];
  page.on("request", (sent) => addresses.push(sent.url()));
  await page.getByLabel("Token").fill("wrong");
  await page.keyboard.press("Enter");
  await page.getByText("That token is wrong.").waitFor();
  await page.getByLabel("Token").fill(token);
  await page.keyboard.press("Enter");
  await page.getByText('no artifact named "linked"').waitFor();
  await page.reload();
  await page.getByRole("heading", { name: "flights" }).waitFor();
  expect([...addresses, page.url(), run.stderr].join()).not.toContain(token);
  expect(page.faults).toEqual([]);
});
