// What was typed or ticked is kept until it is saved.

import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD, bring, crawl, dashboard, fill, press, says, settled } from "./dashboard.js";

const ORG = "/orgs/consultancy";
const PEOPLE = ["Ann", "Bea", "Cid", "Dov", "Eli"];

const app = dashboard(["--demo"], async (app) => {
  for (const name of PEOPLE) await app.api("PUT", `${ORG}/users/${name}`, {});
  await app.api("POST", `${ORG}/engagements`, { user: "Mary", company: "A" });
});

/** The first page of each kind that has this markup. */
async function pagesWith(markup, start = ORG) {
  const paths = new Map();
  for await (const { path, html } of crawl(app.page, start)) {
    const kind = path.replace(/^\/orgs\/[^/]*|\?.*/g, "");
    if (markup.test(html) && !paths.has(kind)) paths.set(kind, path);
  }
  return [...paths.values()];
}

async function goAwayAndBack(page) {
  await bring(page, () => page.getByRole("link", { name: "Manual" }).click());
  await bring(page, () => page.goBack());
}

test("a date is typed slowly into every filter", async () => {
  const { page } = app;
  const paths = await pagesWith(/type="date" id="filter-/);
  assert.ok(paths.length >= 4, paths.join());

  for (const path of paths) {
    await page.goto(path);
    const date = page.locator("[data-live] [type=date]").first();
    await date.focus();
    await page.keyboard.type("03152026", { delay: 250 });
    await settled(page);
    assert.equal(await date.inputValue(), "2026-03-15", path);
    assert.match(page.url(), /=2026-03-15/);
  }
});

test("a filter that is refused stays, and says why", async () => {
  const { page } = app;
  await page.goto(`${ORG}/changes`);
  await fill(page, { Through: "9999-12-31" });
  await says(page, "this date is out of range");
  assert.match(app.errors.splice(0).join(), /422/);
  await fill(page, { Through: "2999-12-31" });
  await says(page, "Assigned Mary at A");
});

test("every form has its text again after Back, and is empty on a new visit", async () => {
  const { page } = app;
  const newest = () => app.api("GET", `${ORG}/changes?limit=1`);
  const before = await newest();
  const forms = await pagesWith(/name="_form".*(<textarea|<input type="text")/s, "/");
  let tried = 0;

  for (const path of forms) {
    await page.goto(path);
    const field = page.locator("main form:not([data-navigates]) :is([type=text], textarea)[name]:visible").first();
    if ((await field.count()) === 0) continue;
    await field.fill("Half a thought");
    await goAwayAndBack(page);
    assert.equal(await field.inputValue(), "Half a thought", path);
    tried += 1;
  }
  assert.ok(tried >= 20, `${tried} forms`);
  assert.deepEqual(await newest(), before);

  await page.goto(`${ORG}/objects/edit`);
  assert.equal(await page.getByLabel("Name", { exact: true }).inputValue(), "");
});

test("a team is still there after following a bar's link, and after a reload", async () => {
  const { page } = app;
  await page.goto(`${ORG}/companies/assign?of=C`);
  for (const name of [...PEOPLE.slice(0, 4), "Mary"]) {
    await fill(page, { "Add a person": name });
    await press(page, "Add");
  }
  await fill(page, { Note: "Audit" });
  const team = page.getByRole("list", { name: "The team" }).getByRole("listitem");

  await bring(page, () => team.locator("a[href*='/engagements/show']").click());
  for (const comeBack of [() => page.goBack(), () => page.reload()]) {
    await bring(page, comeBack);
    assert.equal(await team.count(), 5);
    assert.equal(await page.getByLabel("Note", { exact: true }).inputValue(), "Audit");
  }

  await press(page, "Remove Mary");
  await press(page, "Assign 4 people");
  await says(page, "Assigned Ann, Bea, Cid, Dov to C");
});

test("in every list, ticks outlast a search, and so do the rows that they open a form with", async () => {
  const { page } = app;
  await app.api("POST", `${ORG}/engagements`, { user: "Robert", company: "D" });
  const lists = [...(await pagesWith(/id="selection"/)), ...(await pagesWith(/id="selection"/, "/orgs/compartments"))];
  assert.ok(lists.length >= 6, lists.join());

  for (const path of lists) {
    await page.goto(path);
    const ticks = page.locator(".tick [name=selected]");
    const first = await ticks.first().inputValue();
    await ticks.first().check();
    await fill(page, { Search: "nothing has this name" });
    await says(page, "1 selected, 1 of them not shown");

    await bring(page, () => page.locator("#selection button").last().click());
    for (const comeBack of [async () => {}, () => bring(page, () => page.reload())]) {
      await comeBack();
      assert.equal(await page.locator("main [name=selected]").first().inputValue(), first, path);
    }
  }
});

test("people are ticked one search at a time, and assigned together", async () => {
  const { page } = app;
  await page.goto(`${ORG}/companies/staffing?of=B`);
  await fill(page, { "Select Ann": true, Search: "eli", "Select Eli": true });
  await app.inspect("keeping/ticks");
  await press(page, "Assign selected");
  await press(page, "Assign 2 people");
  await says(page, "Assigned Ann, Eli to B");

  await page.goto(`${ORG}/companies/staffing?of=B`);
  await fill(page, { "Select Bea": true });
  await says(page, "1 selected");
  await page.getByRole("button", { name: "Clear" }).click();
  assert.equal(await page.locator(".tick :checked").count(), 0);
});

test("a form that comes back still notices what someone else has changed", async () => {
  const { page } = app;
  await page.goto("/orgs/integrity/objects/edit?of=Temp");
  await fill(page, { Kind: "scratch" });
  const stored = await app.api("GET", "/orgs/integrity/objects/Temp");
  await app.api("PUT", "/orgs/integrity/objects/Temp", { label: stored.label, path: "/elsewhere" });
  await goAwayAndBack(page);
  await press(page, "Preview");
  await says(page, "Someone else changed this", "/elsewhere");
  assert.equal(await page.getByLabel("Kind", { exact: true }).inputValue(), "scratch");
});

test("no password is kept, and nothing is left after signing out", async () => {
  const { page } = app;
  const kept = () => page.evaluate(() => JSON.stringify(sessionStorage));
  await page.goto(`${ORG}/mirrors/edit`);
  await page.locator("main [type=text]").first().fill("Head office");
  await page.locator("[type=password]").fill(PASSWORD);
  assert.match(await kept(), /Head office/);
  assert.ok(!(await kept()).includes(PASSWORD));

  await bring(page, () => page.getByRole("button", { name: "Sign out" }).click());
  assert.doesNotMatch(await kept(), /Head office/);
});
