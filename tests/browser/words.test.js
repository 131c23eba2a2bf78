// Pages say what is so, in the dashboard's words, and can be read on a phone.

import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD, bring, crawl, dashboard, fill, press, says } from "./dashboard.js";

const ORG = "/orgs/compartments";
const app = dashboard(["--demo"], async (app) => {
  await app.api("PUT", "/orgs/consultancy/classes/Oil", { cooling_off_days: 730 });
  await app.api("POST", "/orgs/consultancy/engagements", { user: "Mary", company: "B" });
  await app.api("POST", "/orgs/consultancy/webhooks", { url: "https://hr.example.com/walls" });
});

const confirm = (page) => bring(page, () => page.locator("[name=_confirm]").click());
const textOf = (page) => page.getByRole("main").innerText();

test("no page misspells a plural", async () => {
  let counts = 0;
  for await (const { path, html } of crawl(app.page, "/orgs/consultancy")) {
    assert.doesNotMatch(html, /\d \w*[aeou]ies\b/, path);
    if (html.includes("730 days")) counts += 1;
  }
  assert.ok(counts > 0);
});

test("a fault stands beside its field, without the API's names", async () => {
  const { page } = app;
  await page.goto(`${ORG}/assertions/new?flow=yes`);
  await fill(page, {
    Name: "Kept",
    "From object": "SalesPlans",
    "To object": "Temp",
    "Except through these logins": "Nobody",
  });
  await confirm(page);
  assert.match(await page.locator("#about-except").innerText(), /Nobody/);
  assert.doesNotMatch(await textOf(page), /no_flow|\[\d/);

  await page.goto("/new");
  await fill(page, { "Short name": "My Firm" });
  await press(page, "Create organization");
  assert.match(await page.locator("#about-slug").innerText(), /cannot be an organization's short name/);

  await page.goto(`${ORG}/assertions/new?who=Jane&action=read&object=UAccountingReports`);
  await fill(page, { Name: "Jane reads", "Must be": "allowed" });
  await confirm(page);
  await says(page, "Acting at biba/2 would pass");

  for (const query of ["action=read", "action=read&as_label=nonsense", "action=relabel"]) {
    await page.goto(`${ORG}/check?who=Jane&object=UAccountingReports&${query}`);
    assert.doesNotMatch(await textOf(page), /(as|new)_label(?!")/i, query);
  }
});

test("a gate's token names the header that the gate reads", async () => {
  const { page } = app;
  await page.goto(`${ORG}/gates/edit`);
  await fill(page, { Name: "files", "URLs begin with": "/files", "Paths begin with": "/data" });
  await press(page, "Save gate");
  await press(page, "Create its token");
  await press(page, "Create token");
  await says(page, "Latticegate-Token");
  assert.doesNotMatch(await textOf(page), /Authorization/);
});

test("turning the two-person rule off asks for a note, and does what the page says", async () => {
  const { page } = app;
  await app.api("PUT", "/orgs/pair/policy", { wall: { two_person: true } });
  await page.goto("/orgs/pair/settings");
  await fill(page, { "Two-person rule": false });
  await press(page, "Preview");
  await says(page, "This needs a second person", "Say why it should be done.");
  await fill(page, { "Note for the approver": "We are one now." });
  await press(page, "Send for approval");
  await says(page, "Sent for approval");
  assert.equal((await app.api("GET", "/orgs/pair/policy")).wall.two_person, true);
});

test("a grade that an assertion names is renamed, and a number has one name", async () => {
  const { page } = app;
  const check = { subject: "Jo", action: "read", object: "Notes", as_label: "mls/Open" };
  await app.api("PUT", "/orgs/graded/policy", {
    policies: ["mls"],
    names: { mls: { grades: { Open: 10, Secret: 20 } } },
    users: [{ name: "Jo", label: "mls/Secret(Open-Secret)" }],
    objects: [{ name: "Notes", label: "mls/Open", path: "/data/notes" }],
    assertions: [{ name: "Jo reads", expect: "allowed", check }],
  });
  await page.goto("/orgs/graded/names/edit?in=mls.grades&of=Open");
  await fill(page, { Name: "Public" });
  await press(page, "Save name");
  assert.equal((await app.api("GET", "/orgs/graded/policy")).assertions[0].check.as_label, "mls/Public");

  await page.goto("/orgs/graded/names/edit");
  await fill(page, { Name: "Hidden", Number: 20 });
  await press(page, "Save name");
  await says(page, "Secret has this number");
});

test("compartments can be given where only grades have names, and a shared path is warned of", async () => {
  const { page } = app;
  await page.goto("/orgs/graded/objects/edit");
  await fill(page, { Name: "Drafts", Path: "/data/notes/", "Confidentiality (MLS), grade": "20" });
  await fill(page, { "Confidentiality (MLS), grade: other compartments": "3" });
  assert.equal(await page.getByLabel("Label", { exact: true }).inputValue(), "mls/20:3");
  await press(page, "Preview");
  await says(page, "Notes and Drafts are both at /data/notes, with different access");

  await fill(page, { Label: "mls/Public" });
  await press(page, "Preview again");
  assert.doesNotMatch(await textOf(page), /both at/);
});

test("a name that is mapped in two steps leaves no row mended", async () => {
  const { page } = app;
  const rows = Array.from({ length: 300 }, (_, index) => `${["Anna", "Ben"][index % 2]},Doe ${index},x`);
  const buffer = Buffer.from(["Vorname,Nachname,Pay", ...rows].join("\n"));
  await page.goto("/orgs/consultancy/import");
  await bring(page, () => page.getByLabel("File").setInputFiles({ name: "roster.csv", mimeType: "text/csv", buffer }));
  await press(page, "Leave the rest out");
  const readAsName = async (header) => {
    await page.locator("details").evaluateAll((all) => all.forEach((it) => (it.open = true)));
    await bring(page, () => page.getByLabel(`Read ${header} as`).selectOption({ label: "Name" }));
  };

  await readAsName("Vorname");
  assert.doesNotMatch(await textOf(page), /\d+ problems/);
  await readAsName("Nachname");
  assert.doesNotMatch(await textOf(page), /Mended/);
  await says(page, "300 added", "Anna Doe 0");
});

test("on a phone, no cell of any table lies under another", async () => {
  const page = await app.open({ storageState: await app.page.context().storageState() });
  await page.setViewportSize({ width: 390, height: 800 });
  const paths = new Map();
  for await (const { path, html } of crawl(page, "/")) {
    if (html.includes('<td class="actions">')) paths.set(path.replace(/^\/orgs\/[^/]*|\?.*/g, ""), path);
  }
  assert.ok(paths.size >= 12, `${paths.size} pages`);

  for (const path of [...paths.values(), `${ORG}/objects`, "/orgs/consultancy/users/show?of=Mary"]) {
    await page.goto(path);
    const hidden = await page.locator("td.actions").evaluateAll((cells) =>
      cells.filter((cell) => {
        const own = cell.getBoundingClientRect();
        const others = [...cell.parentElement.children].filter((other) => other !== cell);
        const isUnder = (box) => box.right > own.left + 1 && box.bottom > own.top + 1;
        return own.right > innerWidth || others.some((other) => isUnder(other.getBoundingClientRect()));
      }),
    );
    assert.equal(hidden.length, 0, path);
  }
});

test("Print opens its dialog once", async () => {
  const { page } = app;
  await page.goto("/orgs/consultancy/companies/report?of=B");
  await page.evaluate(() => (window.print = () => (window.dialogs = (window.dialogs ?? 0) + 1)));
  await page.getByRole("button", { name: "Print" }).click();
  assert.equal(await page.evaluate(() => window.dialogs), 1);
});

test("removing a webhook says which", async () => {
  const { page } = app;
  await page.goto("/orgs/consultancy/webhooks");
  await press(page, "Remove https://hr.example.com/walls");
  await says(page, "Remove the webhook for https://hr.example.com/walls");
  await press(page, "Remove webhook");
  await says(page, "Removed the webhook for https://hr.example.com/walls", "No webhooks yet");
});

test("a group whose name is changed keeps one row, and the old name has no role", async () => {
  const { page } = app;
  await page.goto("/sign-in/group");
  await fill(page, { Group: "Partnres", Organization: "consultancy", Role: "editor" });
  await press(page, "Save role");
  await press(page, "Change Partnres");
  await fill(page, { Group: "Partners" });
  await press(page, "Save role");
  assert.deepEqual(await page.locator("tbody td:first-child").allInnerTexts(), ["Partners"]);
});

test("Operators shows who has yet to accept, and a changed password is confirmed", async () => {
  const { page } = app;
  await page.goto("/operators/edit");
  await fill(page, { Name: "Zed" });
  await confirm(page);
  const link = await page.locator("pre").innerText();
  const waiting = () => page.locator("tr", { hasText: "has yet to accept" }).locator("strong").allInnerTexts();
  await page.goto("/operators");
  assert.deepEqual(await waiting(), ["Zed"]);

  const zed = await app.open();
  await zed.goto(link);
  await zed.locator("[type=password]").fill(PASSWORD);
  await confirm(zed);
  await page.reload();
  assert.deepEqual(await waiting(), []);

  await zed.goto("/account");
  await fill(zed, { "Current password": PASSWORD, "New password": `${PASSWORD} staple` });
  await press(zed, "Change password");
  await says(zed, "Your password was changed");
});
