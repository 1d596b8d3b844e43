import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

export function launchChromium() {
  const executablePath = process.env.PATH.split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)))
    .find(existsSync);
  if (!executablePath) throw new Error('These tests need "chromium" to be installed.');
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  return chromium.launch({ executablePath, args });
}

/** Opens a tab. Its `faults` are its errors, what its security policy refused, and its requests to other servers. */
export async function openTab(browser, url, options = {}) {
  const page = await (await browser.newContext(options)).newPage();
  page.setDefaultTimeout(90_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  page.on("request", (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()));
  await page.goto(url);
  return Object.assign(page, { faults });
}

/** The text of each cell in the body of the table with this label. */
export function cellsOf(page, label) {
  return page
    .getByRole("region", { name: label, exact: true })
    .locator("tbody tr")
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent.trim())));
}

export const ANY_PORT = { SIDESTREAM_CONSOLE_LISTEN: "127.0.0.1:0" };

/** Waits until a process has said where its console is. */
export const consoleUrlOf = (service) =>
  service.until(({ stderr }) => /console is at (http:[^\s"]+)/.exec(stderr)?.[1]);
