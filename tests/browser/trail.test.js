// The audit trail says what happened, and its filters find it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { bring, dashboard, fill, press, save, says } from "./dashboard.js";

const ORG = "/orgs/compartments";
const app = dashboard(["--demo"]);

/** The sentences of the trail, the newest first. */
async function sentences(query = "", org = ORG) {
  await app.page.goto(`${org}/changes?${query}`);
  return app.page.locator(".sentence a").allInnerTexts();
}

async function latest(org = ORG) {
  return (await sentences("", org))[0];
}

test("each change of the settings says what it was, and shows only that", async () => {
  const { page } = app;
  await page.goto(`${ORG}/assertions/new?flow=yes`);
  await fill(page, { Name: "Plans stay put", "From object": "SalesPlans", "To object": "TechnicalReports" });
  for (const box of (await page.locator("[name=via]").all()).slice(0, 3)) await box.uncheck();
  await bring(page, () => page.locator("[name=_confirm]").click());
  assert.equal(await latest(), "Added the assertion Plans stay put");
  await press(page, "Added the assertion Plans stay put");
  assert.match(
    await page.locator(".edits").innerText(),
    /^[^]{0,80}Plans stay put: nothing flows from SalesPlans to TechnicalReports\s*$/,
  );

  await page.goto(`${ORG}/gates/edit`);
  await fill(page, { Name: "files", "URLs begin with": "/files", "Paths begin with": "/data" });
  await press(page, "Save gate");
  assert.equal(await latest(), "Added the gate files");

  await page.goto(`${ORG}/names/edit?in=mls.grades&of=Secret`);
  await fill(page, { Name: "Restricted" });
  await press(page, "Save name");
  assert.equal(await latest(), "Renamed the grade Secret to Restricted");
  await press(page, "Renamed the grade Secret to Restricted");
  assert.deepEqual(await page.locator("del").allInnerTexts(), ["Secret: grade 100 of Confidentiality (MLS)"]);
  await app.inspect("trail/grade");

  await page.goto(`${ORG}/assertions/remove?of=Plans+stay+put`);
  await bring(page, () => page.locator("[name=_confirm]").click());
  assert.equal(await latest(), "Deleted the assertion Plans stay put");

  await app.api("PUT", "/orgs/small/policy", { policies: ["mls"], users: [{ name: "Jo", label: "mls/5" }] });
  await page.goto("/orgs/small/settings/switch?of=mls");
  await press(page, "Switch off");
  assert.equal(await latest("/orgs/small"), "Turned Confidentiality (MLS) off");

  const file = await (await page.request.get(`${ORG}/changes/evidence?action=settings`)).text();
  assert.match(file, /Added the gate files".*files: \/files leads to \/data/);
});

test("an edit of a record names the field, and the filter of labels finds it", async () => {
  const { page } = app;
  await page.goto(`${ORG}/objects/edit?of=SalesPlans`);
  await fill(page, { Label: "biba/10,mls/50:2" });
  await save(page, "Save object");
  await page.goto(`${ORG}/objects/edit?of=SalesPlans`);
  await fill(page, { Kind: "archive" });
  await save(page, "Save object");

  assert.equal(await latest(), "Changed the kind of the object SalesPlans");
  assert.deepEqual(await sentences("action=label"), ["Changed the label of the object SalesPlans"]);
  const file = await (await page.request.get(`${ORG}/changes/evidence?action=label`)).text();
  assert.equal(file.trim().split("\n").length, 2);
});

test("the directory's deactivation is called that", async () => {
  const scim = async (method, path, body) => {
    const headers = { authorization: `Bearer ${app.token}` };
    const response = await fetch(`${app.url}/scim/v2/consultancy${path}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    assert.ok(response.ok);
    return response.json();
  };
  const { id } = await scim("POST", "/Users", { userName: "kim@example.com" });
  for (const [value, sentence] of [
    [false, "Deactivated kim@example.com"],
    [true, "Reactivated kim@example.com"],
  ]) {
    await scim("PATCH", `/Users/${id}`, { Operations: [{ op: "replace", path: "active", value }] });
    assert.equal(await latest("/orgs/consultancy"), sentence);
  }
});

test("an accepted finding goes by its title", async () => {
  const [{ id, title }] = (await app.api("GET", `${ORG}/findings`)).items;
  await app.api("POST", `${ORG}/findings/${id}/accept`, { note: "The board knows." });
  assert.equal(await latest(), `Accepted the finding “${title}”`);
  await press(app.page, `Accepted the finding “${title}”`);
  assert.ok(!(await app.page.getByRole("main").innerText()).includes(id));
});

test("a history goes back before a rename, and a login has one", async () => {
  const { page } = app;
  const rename = async (path, name) => {
    await page.goto(path);
    await fill(page, { "New name": name });
    await press(page, "Rename");
  };

  await rename(`${ORG}/objects/rename?of=SalesPlans`, "Forecasts");
  await page.goto(`${ORG}/objects/show?of=Forecasts`);
  await press(page, "History");
  await says(page, "Renamed the object SalesPlans to Forecasts", "Changed the label of the object SalesPlans");

  await app.api("POST", "/orgs/consultancy/engagements", { user: "Mary", company: "A" });
  await rename("/orgs/consultancy/users/rename?of=Mary", "Maria");
  assert.ok((await sentences("record=Maria", "/orgs/consultancy")).includes("Assigned Mary at A"));

  await app.api("PUT", `${ORG}/subjects/Desk`, { user: "Jane", label: "biba/2,mls/50" });
  await rename(`${ORG}/subjects/rename?of=Desk`, "Counter");
  await page.goto(`${ORG}/subjects`);
  await press(page, "History Counter");
  await says(page, "Added the login Desk, for Jane", "Renamed the login Desk to Counter, for Jane");
  assert.equal((await sentences("record=desk")).at(0), "Renamed the login Desk to Counter, for Jane");
  assert.equal((await sentences("action=subject")).length, 2);
});

test("an old label keeps the names of its time, and a one-line policy file says what it did", async () => {
  const org = "/orgs/then";
  const policy = (grades, label) => ({
    policies: ["mls"],
    names: { mls: { grades } },
    users: [{ name: "Bob", label }],
  });
  await app.api("PUT", `${org}/policy`, policy({ Open: 10, Secret: 50 }, "mls/10"));
  await app.api("PUT", `${org}/users/Bob`, { label: "mls/50" });
  await app.api("PUT", `${org}/policy`, policy({ Open: 10, Top: 50 }, "mls/50"));

  assert.equal(await latest(org), "Renamed the grade Secret to Top, by a policy file");
  assert.deepEqual(await sentences("record=Top", org), [await latest(org)]);
  await app.page.goto(`${org}/changes/show?of=2`);
  assert.deepEqual(await app.page.locator("ins").allInnerTexts(), ["Secret [mls/50(50-50)]"]);
  const file = await (await app.page.request.get(`${org}/changes/evidence?action=label`)).text();
  assert.match(file, /Open \[mls\/10\S* → Secret \[mls\/50/);
});

test("a team's name finds who joined it, and both filters find a move", async () => {
  const org = "/orgs/moves";
  await app.api("PUT", `${org}/policy`, {
    policies: ["mls"],
    users: [{ name: "Lars" }, { name: "Paul" }],
    teams: [{ name: "Sales", members: ["Lars"] }, { name: "Payroll" }],
    areas: [{ name: "Pay", write: ["Payroll"] }],
  });
  await app.api("PUT", `${org}/users/Paul`, { teams: ["Payroll"] });
  await app.api("PUT", `${org}/users/Lars`, { email: "lars@example.com" });

  for (const query of ["record=Payroll", "action=team"]) {
    assert.equal((await sentences(query, org))[0], "Changed the teams of the person Paul", query);
  }
  assert.equal((await sentences("action=user", org)).length, 3);
});
