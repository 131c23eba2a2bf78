// A real server on an empty database, and a real Chromium signed in to it.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { after, afterEach, before } from "node:test";
import { fileURLToPath } from "node:url";
import AxeBuilder from "@axe-core/playwright";
import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const PASSWORD = "correct horse battery";
const BINARY = join(process.env.CARGO_TARGET_DIR ?? join(ROOT, "target"), "debug/latticegate");
const QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];

function findChromium() {
  const path = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, "chromium"))
    .find(existsSync);
  assert.ok(path, "chromium is not on PATH");
  return path;
}

class Dashboard {
  errors = [];

  async start(flags) {
    this.folder = mkdtempSync(join(tmpdir(), "latticegate-"));
    this.server = spawn(BINARY, ["serve", "--listen", "127.0.0.1:0", ...flags], {
      cwd: this.folder,
      stdio: ["ignore", "pipe", "ignore"],
    });
    const [line] = await once(createInterface(this.server.stdout), "line");
    this.setupLink = line.match(/http\S+/)[0];
    this.url = new URL(this.setupLink).origin;
    this.token = execFileSync(BINARY, ["token", "create", "--role", "admin"], {
      cwd: this.folder,
      encoding: "utf8",
    }).trim();
    this.browser = await chromium.launch({ executablePath: findChromium(), args: QUIET });
    this.page = await this.open();
    await this.page.goto(this.setupLink);
    await this.inspect("setup");
    await fill(this.page, { Name: "Ada", Password: PASSWORD });
    await press(this.page, "Create the admin");
  }

  async stop() {
    await this.browser?.close();
    this.server.kill();
    await once(this.server, "exit");
    rmSync(this.folder, { recursive: true });
  }

  async open(options = {}) {
    const context = await this.browser.newContext({
      baseURL: this.url,
      viewport: { width: 1360, height: 860 },
      permissions: ["clipboard-read", "clipboard-write"],
      ...options,
    });
    const page = await context.newPage();
    page.setDefaultTimeout(15_000);
    page.on("console", (message) => message.type() === "error" && this.errors.push(`${page.url()}: ${message.text()}`));
    page.on("pageerror", (error) => this.errors.push(`${page.url()}: ${error}`));
    page.on("dialog", (dialog) => this.errors.push(`a script ran: ${dialog.message()}`) && dialog.dismiss());
    return page;
  }

  async signIn(name, roles, options) {
    await this.api("PUT", `/operators/${name}`, { password: PASSWORD, roles });
    const page = await this.open(options);
    await page.goto("/");
    await fill(page, { Name: name, Password: PASSWORD });
    await press(page, "Sign in");
    return page;
  }

  async api(method, path, body) {
    const response = await fetch(`${this.url}/api/v1${path}`, {
      method,
      headers: { authorization: `Bearer ${this.token}` },
      body: body && JSON.stringify(body),
    });
    const answer = await response.json();
    assert.ok(response.ok, JSON.stringify(answer));
    return answer;
  }

  /** No finding of axe, nothing wider than the window, and a screenshot to look at. */
  async inspect(name, page = this.page) {
    await page.screenshot({ path: join(ROOT, "tests/browser/screenshots", `${name}.png`), fullPage: true });
    const { violations } = await new AxeBuilder({ page }).setLegacyMode().options({ preload: false }).analyze();

    assert.deepEqual(
      violations.map(({ id, nodes }) => `${name}: ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`),
      [],
    );
    assert.ok(
      await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth),
      `${name} is wider than the window`,
    );
  }
}

/** Starts a dashboard for the tests of one file, each of which must leave the console clean. */
export function dashboard(flags = [], prepare = async () => {}) {
  const app = new Dashboard();
  before(async () => {
    await app.start(flags);
    await prepare(app);
  });
  afterEach(() => assert.deepEqual(app.errors.splice(0), []));
  after(() => app.stop());
  return app;
}

export async function fill(page, values) {
  for (const [label, value] of Object.entries(values)) {
    const control = page.getByLabel(label, { exact: true });
    if (typeof value === "boolean") await control.setChecked(value);
    else if (await control.evaluate((element) => element.tagName === "SELECT")) await control.selectOption(value);
    else await control.fill(String(value));
    await settled(page);
  }
}

/** Presses a button or follows a link, and waits for the page that it brings. */
export async function press(page, name) {
  const content = page.getByRole("main");
  const control = content
    .getByRole("button", { name, exact: true })
    .or(content.getByRole("link", { name, exact: true }));
  await bring(page, () => control.first().click());
}

/** Does something, and waits for the page that it brings. */
export async function bring(page, deed) {
  await settled(page);
  await page.getByRole("main").evaluate((main) => main.setAttribute("data-old", ""));
  await deed();
  await page.locator("main:not([data-old])").waitFor();
  await page.waitForLoadState();
  await settled(page);
}

/** Waits until no form is on its way. */
export function settled(page) {
  return page.locator("form[aria-busy=true]").waitFor({ state: "detached" });
}

export async function says(page, ...phrases) {
  const text = await page.getByRole("main").innerText();
  for (const phrase of phrases) assert.ok(text.includes(phrase), `“${phrase}” is not in:\n${text}`);
}

export async function save(page, deed) {
  await press(page, "Preview");
  await says(page, "Nothing is saved yet");
  await press(page, deed);
  assert.equal(await page.locator(".notice.good").count(), 1, await page.getByRole("main").innerText());
}

/** Follows links from `start` to every kind of page at or below it, and yields each with its markup. */
export async function* crawl(page, start) {
  const [waiting, seen] = [[start], new Set()];
  for (const path of waiting) {
    const response = await page.request.get(path);
    assert.equal(response.status(), 200, path);
    if (!response.headers()["content-type"].startsWith("text/html")) continue;

    const html = await response.text();
    yield { path, html };
    for (const [, href] of html.matchAll(/<a [^>]*href="(\/[^"]*)"/g)) {
      const shape = href.replace(/=[^&]*/g, "");
      const isWanted = href.startsWith(start) && !href.startsWith("/manual") && !seen.has(shape);
      if (isWanted) seen.add(shape) && waiting.push(href.replaceAll("&#38;", "&"));
    }
  }
}
