import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD, dashboard, fill, press, save, says } from "./dashboard.js";

const app = dashboard(["--demo"]);
const names = async (path) => (await app.api("GET", path)).items.map((item) => item.name);

async function rename(page, from, to) {
  await press(page, `Rename ${from}`);
  await fill(page, { "New name": to });
  await press(page, "Rename");
}

test("a long table is paged, and keeps its order from page to page", async () => {
  const { page } = app;
  const objects = Array.from({ length: 52 }, (_, index) => ({ name: `o${index + 10}`, label: "mls/1" }));
  await app.api("PUT", "/orgs/long/policy", { policies: ["mls"], objects });
  await page.goto("/orgs/long/objects?reverse=yes");
  await says(page, "1 to 50 of 52");
  await press(page, "Next");
  assert.deepEqual(await page.locator("tbody .stacked a").allInnerTexts(), ["o11", "o10"]);
  await press(page, "Previous");
  await says(page, "1 to 50 of 52");
});

test("a user who is deactivated in the form is denied", async () => {
  const { page } = app;
  const check = () => app.api("POST", "/orgs/integrity/check", { user: "Mary", action: "read", object: "Temp" });
  assert.equal((await check()).allowed, true);
  await page.goto("/orgs/integrity/users");
  await press(page, "Edit Mary");
  await fill(page, { Active: false });
  await save(page, "Save person");
  const { allowed, reasons } = await check();
  assert.deepEqual([allowed, reasons[0].code], [false, "inactive_user"]);
});

test("a class and its company are made, edited, renamed and deleted", async () => {
  const { page } = app;
  await page.goto("/orgs/consultancy/classes");
  await press(page, "Add class");
  await fill(page, { Name: "Air" });
  await save(page, "Save class");
  await press(page, "Edit Air");
  await fill(page, { "Cooling-off, in days": 90 });
  await save(page, "Save class");
  await rename(page, "Air", "Airlines");
  assert.equal((await app.api("GET", "/orgs/consultancy/classes/Airlines")).cooling_off_days, 90);
  await page.goto("/orgs/consultancy/companies");
  await press(page, "Add client");
  await fill(page, { Name: "E", Airlines: true });
  await save(page, "Save client");
  await rename(page, "E", "Eagle");
  assert.deepEqual((await app.api("GET", "/orgs/consultancy/companies/Eagle")).classes, ["Airlines"]);
  await press(page, "Delete Eagle");
  await press(page, "Delete");
  await page.goto("/orgs/consultancy/classes");
  await press(page, "Delete Airlines");
  await press(page, "Delete");
  assert.deepEqual(await names("/orgs/consultancy/companies"), ["A", "B", "C", "D"]);
  assert.deepEqual(await names("/orgs/consultancy/classes"), ["Banks", "Oil"]);
});

test("a compartment's name is changed and deleted, and labels keep their numbers", async () => {
  const { page } = app;
  const policy = () => app.api("GET", "/orgs/compartments/policy");
  const before = await policy();
  await page.goto("/orgs/compartments/names");
  await press(page, "Edit Sales");
  await fill(page, { Name: "Trade" });
  await press(page, "Save name");
  assert.deepEqual((await policy()).names.mls.compartments, { Trade: 1, Engineering: 2 });
  await press(page, "Delete Trade");
  await press(page, "Delete name");
  const after = await policy();
  assert.deepEqual([after.names.mls.compartments, after.objects], [{ Engineering: 2 }, before.objects]);
});

test("an operator is invited with a role in one organization, chooses a password, and the role is changed", async () => {
  const { page } = app;
  const roles = async () => (await app.api("GET", "/operators")).items.find(({ name }) => name === "Bo").roles;
  await page.goto("/operators");
  await press(page, "Invite operator");
  await fill(page, { Name: "Bo", "Role in integrity": "integrity auditor" });
  await press(page, "Make the invitation");
  await app.inspect("invitation-link");
  assert.deepEqual(await roles(), { integrity: "auditor" });

  const link = await page.locator("pre").innerText();
  const invited = await app.open();
  await invited.goto(link);
  await app.inspect("invitation", invited);
  await fill(invited, { Password: PASSWORD });
  await press(invited, "Save and sign in");
  await says(invited, "Organizations", "auditor");
  assert.equal((await invited.request.get(link)).status(), 403);

  await page.goto("/operators");
  await press(page, "Edit Bo");
  await fill(page, { "Role in integrity": "", "Role in consultancy": "consultancy staffing" });
  await press(page, "Save operator");
  assert.deepEqual(await roles(), { consultancy: "staffing" });
});
