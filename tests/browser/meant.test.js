// A form never takes one person or client for another, and pages call people what the firm calls them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { bring, crawl, dashboard, fill, press, says } from "./dashboard.js";
import { startMailSink } from "./mail-sink.js";
import { lacks, smallFirm } from "./small-firm.js";

const mail = await startMailSink();
const app = dashboard(["--smtp-url", mail.url, "--mail-from", "walls@example.com"]);
const SMITHS = [
  { name: "John Smith", external_id: "E1" },
  { name: "John Smith (E2)", external_id: "E2" },
];
const choose = (page, words) => bring(page, () => page.locator(".choices > *", { hasText: words }).click());

async function scim(slug, method, path, body) {
  const headers = { authorization: `Bearer ${app.token}` };
  const response = await fetch(`${app.url}/scim/v2/${slug}${path}`, { method, headers, body: JSON.stringify(body) });
  assert.ok(response.ok);
  return response.status === 204 ? null : response.json();
}

test("Assign people asks which John Smith, shows their ids, and says how many it leaves out", async () => {
  const { page } = app;
  const many = Array.from({ length: 14 }, (_, index) => ({ name: `Pat ${"abcdefghijklmn"[index].repeat(4)}` }));
  const firm = await smallFirm(app, "smiths", [...SMITHS, ...many]);
  await firm.assign("E2", "Birch Bank");

  await page.goto(`${firm.home}/companies/assign?of=Alder+Bank`);
  await page.getByLabel("Add a person").pressSequentially("John Smith");
  await page.getByRole("option").filter({ hasText: "E1" }).waitFor();
  await bring(page, () => page.keyboard.press("Enter"));
  await says(page, "Which one is “John Smith”?", "E1");
  await lacks(page, "free");
  await app.inspect("meant/which");
  await choose(page, "E2");
  await says(page, "John Smith (E2)", "barred");

  await page.getByLabel("Add a person").pressSequentially("John Smith");
  await bring(page, () => page.getByRole("option").filter({ hasText: "E1" }).click());
  assert.match(await page.getByRole("listitem").filter({ hasText: "E1" }).innerText(), /free/);

  await fill(page, { "Add a person": "pat" });
  await press(page, "Add");
  await says(page, "These are 8 of 14");
});

test("every field for a person or a client asks before it takes one of two namesakes", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "twins", SMITHS);
  for (const name of ["Acme", "Acme (C2)"]) await firm.put(`/companies/${name}`, { external_id: name.slice(-3) });
  const newest = () => firm.get("/changes?limit=1");
  const before = await newest();

  const paths = new Map();
  for await (const { path, html } of crawl(page, firm.home)) {
    if (html.includes('name="_picked"')) paths.set(path.replace(/\?.*/, ""), path);
  }
  assert.ok(paths.size >= 8, [...paths.keys()].join());

  for (const path of paths.values()) {
    await page.goto(path);
    for (let index = 0; index < (await page.locator("[name=_picked]").count()); index += 1) {
      await page.goto(path);
      const mark = page.locator("[name=_picked]").nth(index);
      const name = (await mark.inputValue()).startsWith("users") ? "john smith" : "acme";
      await bring(page, () =>
        mark.evaluate((mark, name) => {
          mark.nextElementSibling.value = name;
          mark.form.noValidate = true;
          mark.form.requestSubmit();
        }, name),
      );
      await says(page, `Which one is “${name}”?`);
    }
  }
  assert.deepEqual(await newest(), before);
});

test("two doubts are settled one after the other, and people who are called the same have ids", async () => {
  const { page } = app;
  for (const name of ["u1", "u2"]) await app.api("PUT", `/orgs/twins/users/${name}`, { display_name: "Zoë Müller" });
  await page.goto("/orgs/twins/screens/new");
  await fill(page, { Person: "Zoë Müller", Client: "Acme", Reason: "Shares" });
  await press(page, "Preview");
  await choose(page, "u2");
  await choose(page, "C2)");
  await press(page, "Place screen");
  await page.goto("/orgs/twins/screens");
  await says(page, "Zoë Müller (u2)", "Acme (C2)");
});

test("a name from a link is exact, and is not asked about again", async () => {
  const { page } = app;
  await page.goto("/orgs/twins/screens/new?user=John+Smith");
  await fill(page, { Client: "Cedar Oil", Reason: "Shares" });
  await press(page, "Preview");
  await press(page, "Place screen");
  await says(page, "Screened John Smith from Cedar Oil");
});

test("a search is blind to apostrophes, and Łukasz is among the Ls", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "letters", [{ name: "Pat O’Brien" }, { name: "Łukasz Nowak" }]);
  for (const typed of ["o'brien", "obrien"]) {
    await page.goto(`${firm.home}/users?search=${typed}`);
    await says(page, "Pat O’Brien");
  }
  await page.goto(`${firm.home}/users`);
  const names = await page.locator("tbody td:first-child a").allInnerTexts();
  assert.deepEqual(names, ["Ann", "Bob", "Cy", "Łukasz Nowak", "Pat O’Brien"]);
});

test("pages and mail use the directory's displayName, which stays out of the audit trail", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "shown");
  const userName = "jiner@corp.example.com";
  const emails = [{ value: userName, primary: true }];
  const { id } = await scim("shown", "POST", "/Users", { userName, displayName: "Jo Iner", emails });

  await page.goto(`${firm.home}/companies/assign?of=Alder+Bank`);
  await fill(page, { "Add a person": "jo iner" });
  await press(page, "Add");
  await press(page, "Assign 1 person");
  await says(page, "Assigned Jo Iner to Alder Bank");
  assert.match((await mail.nextFor(userName, /Alder Bank/)).body, /^Jo Iner,/);

  await firm.put("/objects/Ledger", { companies: ["Alder Bank"] });
  await page.goto(`${firm.home}/check`);
  await fill(page, { "Person or login": "Jo Iner", Object: "Ledger" });
  await press(page, "Check");
  await says(page, "✓ Allowed");

  const Operations = [{ op: "replace", path: "displayName", value: "Jo Married" }];
  await scim("shown", "PATCH", `/Users/${id}`, { Operations });
  const paths = `/users /users/show?of=${userName} /engagements /notices /classes/show?of=Banks /search?q=married
    /companies/staffing?of=Alder+Bank&status=engaged /companies/report?of=Alder+Bank /conflicts?name=Birch+Bank`;
  for (const path of paths.split(/\s+/)) {
    await page.goto(`${firm.home}${path}`);
    await says(page, "Jo Married");
  }
  assert.doesNotMatch(JSON.stringify(await firm.get("/changes")), /Jo Iner|Married/);

  await scim("shown", "DELETE", `/Users/${id}`);
  await page.goto(`${firm.home}/users`);
  await lacks(page, "Married");
});

test("a request says whom it is about, under today's names", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "asked");
  const { id } = await firm.assign("Ann", "Birch Bank");
  await firm.post("/waivers?propose=Consent", { user: "Ann", company: "Alder Bank", reason: "Consent" });
  await firm.post(`/engagements/${id}/void?propose=Slip`, { reason: "Slip" });
  await firm.post("/users/Ann/rename", { name: "Anna" });

  await page.goto(`${firm.home}/requests`);
  await says(page, "Waive a bar: Anna at Alder Bank", "Void engagements: Anna at Birch Bank");
  await press(page, "#1 Waive a bar: Anna at Alder Bank");
  await says(page, "Request #1: Waive a bar: Anna at Alder Bank");
});

test("a screen that is placed twice is one screen", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "twice");
  const screen = { user: "Ann", company: "Cedar Oil", reason: "Shares" };
  await firm.post("/screens", screen);
  await firm.post("/screens", screen);

  await page.goto(`${firm.home}/screens`);
  await press(page, "Lift Cedar Oil for Ann");
  await fill(page, { Reason: "Sold" });
  await press(page, "Preview");
  await press(page, "Lift screen");
  assert.deepEqual((await firm.get("/users/Ann/history")).barred, []);
});
