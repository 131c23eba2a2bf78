// What surrounds every page: the menu, its tabs, and the manual.

import assert from "node:assert/strict";
import { test } from "node:test";
import { bring, crawl, dashboard, press, says } from "./dashboard.js";

const app = dashboard(["--demo"]);

const menu = (page) => page.getByRole("navigation", { name: "Main" }).locator(".group a");
const tabs = (page) => page.getByRole("navigation", { name: /^Pages under/ }).getByRole("link");

test("for every role the menu has at most 14 entries, and fits a window of 900 px", async () => {
  const pages = [app.page];
  for (const role of ["checker", "auditor", "staffing", "editor"])
    pages.push(await app.signIn(role, { consultancy: role }));

  for (const page of pages) {
    await page.setViewportSize({ width: 1400, height: 900 });
    await page.goto("/orgs/consultancy");
    const count = await menu(page).count();
    assert.ok(count >= 2 && count <= 14, `${count} entries`);
    assert.ok(await page.locator("#menu").evaluate((nav) => nav.scrollHeight <= nav.clientHeight));
  }
});

test("every list keeps its address, and is an entry of the menu or a tab of one", async () => {
  const { page } = app;
  await page.goto("/orgs/consultancy");
  const reached = new Set();
  for (const entry of await menu(page).allInnerTexts()) {
    await bring(page, () => menu(page).getByText(entry, { exact: true }).click());
    reached.add(new URL(page.url()).pathname);
    for (const tab of await tabs(page).allInnerTexts()) {
      await bring(page, () => tabs(page).getByText(tab, { exact: true }).click());
      reached.add(new URL(page.url()).pathname);
      assert.deepEqual(await page.locator("#menu [aria-current]").allInnerTexts(), [entry]);
      assert.deepEqual(await page.locator(".page-tabs [aria-current]").allInnerTexts(), [tab]);
    }
  }

  const lists = `users requests import companies projects companies/assign engagements waivers screens notices classes map objects
    subjects assertions settings check lattice matrix flows findings changes decisions gates directory mirrors freebsd webhooks`;
  const isMissing = (list) => !reached.has(`/orgs/consultancy/${list}`);
  assert.deepEqual(lists.split(/\s+/).filter(isMissing), []);

  await page.goto("/orgs/consultancy/search?q=waivers");
  await press(page, "Waivers");
  assert.match(page.url(), /\/waivers$/);
});

test("no page speaks of a wall where there is none, but Settings, which switches it on", async () => {
  const found = [];
  for await (const { path, html } of crawl(app.page, "/orgs/compartments")) {
    const shown = html
      .replace(/<pre.*?<\/pre>|<head>.*?<\/head>/gs, "")
      .replace(/<[^>]*?(?:placeholder="(.*?)".*?)?>/gs, " $1 ");
    const word = shown.match(
      /.{0,40}\b(clients?|wall|engagements?|waivers?|conflict class(es)?|breach(es)?)\b.{0,40}/i,
    );
    if (word && !path.endsWith("/settings")) found.push(`${path}: ${word[0]}`);
  }
  assert.deepEqual(found, []);
});

test("the Overview counts the open high findings", async () => {
  const { page } = app;
  await page.goto("/orgs/compartments");
  const { items } = await app.api("GET", "/orgs/compartments/findings?severity=high");
  const stat = page.getByRole("link", { name: "Open high findings" });
  assert.ok(items.length > 0);
  assert.equal(await stat.locator("strong").innerText(), String(items.length));

  await page.goto(`/orgs/compartments/findings/accept?of=${items[0].id}`);
  await page.getByRole("main").getByRole("textbox").fill("The board knows.");
  await bring(page, () => page.locator("button[name=_confirm]").click());
  await page.goto("/orgs/compartments");
  assert.equal(await stat.locator("strong").innerText(), String(items.length - 1));
});

test("every page links to a heading of the manual", async () => {
  const parts = new Set();
  for await (const { path, html } of crawl(app.page, "/")) {
    if (path === "/docs") continue;
    const [, href] = html.match(/class="[^"]*help" href="([^"]*)"/) ?? assert.fail(`${path} has no link`);
    const isUnexplained = /#the-(overview|dashboard)$/.test(href) && !/^\/(orgs\/[^/]*)?(\?|$)/.test(path);
    assert.ok(!isUnexplained, `web/help.rs has no line for ${path}`);
    parts.add(href);
  }

  assert.ok(parts.size > 25, `${parts.size} parts`);
  for (const part of parts) {
    const html = await (await app.page.request.get(part)).text();
    assert.match(html, new RegExp(`<h\\d id="${part.split("#")[1]}">`), part);
  }
});

test("the manual is open to all, with its pictures and its links", async () => {
  const page = await app.open();
  await page.goto("/login");
  await bring(page, () => page.getByRole("link", { name: "Manual" }).click());
  await says(page, "Single sign-on");
  await bring(page, () => page.getByRole("link", { name: "All of the manual" }).click());
  await app.inspect("manual/contents", page);
  await press(page, "Designing a policy");
  const widths = await page.locator("main img").evaluateAll((images) => images.map((image) => image.naturalWidth));
  assert.ok(widths.length > 0 && widths.every((width) => width > 0));

  await page.emulateMedia({ colorScheme: "dark" });
  await app.inspect("manual/dark", page);
  await page.setViewportSize({ width: 380, height: 860 });
  await app.inspect("manual/phone", page);
  for (const name of ["nothing", "openapi.json", "..%2FCargo.toml"])
    assert.equal((await page.request.get(`/manual/${name}`)).status(), 404);
});
