// Before the work starts: the conflict check, outside parties and standing screens.

import assert from "node:assert/strict";
import { test } from "node:test";
import { bring, dashboard, fill, press, save, says, settled } from "./dashboard.js";
import { lacks, smallFirm } from "./small-firm.js";

const DEMO = "/orgs/example-partners";
const app = dashboard(["--demo-firm"]);

test("a prospect is checked, a partner is barred, the check is printed, and the rest are staffed", async () => {
  const firm = await smallFirm(app, "intake");
  await firm.assign("Ann", "Alder Bank");
  const page = await app.signIn("partner", { intake: "editor" });
  await page.goto(`${firm.home}/conflicts`);

  await fill(page, { Name: "Birsh Bank plc" });
  await says(page, "It may be Birch Bank", "No conflict has been checked");
  await fill(page, { Name: "Dogwood Savings" });
  await says(page, "No conflict has been checked");
  await lacks(page, "people free");

  await fill(page, { Banks: true, Ann: true, Bob: true });
  await says(page, "Alder Bank", "Birch Bank", "people free");
  assert.match(await page.getByRole("row", { name: /Ann.*barred/ }).innerText(), /Alder Bank \(Banks\)/);
  await app.inspect("intake/check", page);

  const [newest] = (await firm.get("/changes?limit=1")).items;
  await page.emulateMedia({ media: "print" });
  await says(page, "Conflict check of Dogwood Savings", "✕ barred", `change ${newest.revision}`, newest.hash);
  await lacks(page, "Add as a client");
  await app.inspect("intake/check-in-print", page);
  await page.emulateMedia({ media: null });

  await press(page, "Add as a client");
  await save(page, "Save client");
  await press(page, "Assign 1 person");
  await says(page, "Assigned Bob to Dogwood Savings");
  assert.ok((await firm.get("/users/Bob/history")).barred.includes("Alder Bank"));
});

test("staffing records past work for a company that is not stored, or that is under another name", async () => {
  const firm = await smallFirm(app, "past");
  const page = await app.signIn("hr", { past: "staffing" });
  const record = async (user, Client) => {
    await page.goto(`${firm.home}/users/show?of=${user}`);
    await press(page, "Record past work");
    await fill(page, { Client });
    await press(page, "Preview");
    await says(page, `No stored company is named “${Client}”`);
  };

  await record("Ann", "Bank Birch");
  await bring(page, () => page.locator(".choices button", { hasText: "Birch Bank" }).click());
  await press(page, "Save engagement");
  await says(page, "Recorded Ann at Birch Bank");

  await record("Bob", "Elm Trust");
  await fill(page, { "Add it as an outside party": true, Banks: true });
  await app.inspect("intake/former-client", page);
  await save(page, "Save engagement");
  await says(page, "Elm Trust", "Alder Bank", "2 clients");

  await page.goto(`${firm.home}/companies`);
  await lacks(page, "Elm Trust");
  await press(page, "Outside parties 1");
  await press(page, "Elm Trust");
  await says(page, "This is an outside party", "Bob");
  await app.inspect("intake/outside-party", page);
  await page.goto(`${firm.home}/companies/assign?of=Elm+Trust&selected=Cy`);
  await says(page, "nobody can be assigned to it");
});

test("a check says what it assumes, and a party that staffing adds keeps its parent's classes", async () => {
  const firm = await smallFirm(app, "assumed");
  const page = await app.signIn("risk", { assumed: "staffing" });
  await page.goto(`${firm.home}/conflicts?name=Cedar+Oil&classes=Banks&adverse=Birch+Bank`);
  await says(page, "Cedar Oil is put in Banks", "Another party may be a client of the firm: Birch Bank");
  await lacks(page, "Assign people", "Check this one");

  await page.goto(`${firm.home}/conflicts?name=Zed+Oy&parent=Alder+Bank`);
  await press(page, "Add as an outside party");
  await save(page, "Save outside party");
  assert.deepEqual((await firm.get("/companies/Zed Oy")).classes, ["Banks"]);
});

test("the demo firm shows all three, and its office is screened in one step", async () => {
  const { page } = app;
  await page.goto(`${DEMO}/conflicts`);
  await page.getByLabel("Name", { exact: true }).pressSequentially("Whimsey Savings");
  await settled(page);
  await says(page, "Whimsy Savings Bank", "outside party");
  await press(page, "Check this one Whimsy Savings Bank");
  await says(page, "as if this outside party were a client", "people barred");
  await app.inspect("intake/demo-check");

  await page.goto(`${DEMO}/screens`);
  await says(page, "Standing screens", "Oslo office", "Project Kestrel");
  await app.inspect("intake/standing-screens");
  await press(page, "Screen a group");
  await fill(page, { Group: "Oslo office", Client: "Nevermore Airways", Reason: "The office advises its buyer" });
  await save(page, "Place standing screen");
  await page.goto(`${DEMO}/changes`);
  await says(page, "Screened the group Oslo office at Nevermore Airways");
});
