import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, bring, dashboard, fill, press, says } from "./dashboard.js";

const policy = JSON.parse(readFileSync(join(ROOT, "tests/data/tables/policy.json")));
const app = dashboard([], (app) => app.api("PUT", "/orgs/firm/policy", policy));

async function upload(page, lines) {
  await page.goto("/orgs/firm/import?table=users");
  const file = { name: "roster.csv", mimeType: "text/csv", buffer: Buffer.from(lines.join("\n")) };
  await bring(page, () => page.getByLabel("File", { exact: true }).setInputFiles(file));
}

/** The headers of the columns whose menus are in sight. */
const inSight = (page) => page.locator("tr:has(select[name=columns]:visible) strong").allInnerTexts();
const canImport = (page) => page.getByRole("button", { name: "Import", exact: true }).isVisible();

test("January's roster is explained once, and February's is asked only about what has changed", async () => {
  const page = await app.signIn("Hanna", { firm: "staffing" });
  await upload(page, [
    "Staff No,Full Name,Desk,Salary,Standing,Remark",
    "1,Ann Example,N1,90000,Active,",
    "2,Bob Sample,S2,60000,Active,",
    "3,Cy Placeholder,S3,50000,Laid Off,",
  ]);
  assert.equal((await inSight(page))[0], "Standing");
  await app.inspect("layouts/january", page);
  await fill(page, { "Read Standing as": "Active or not" });
  assert.ok(!(await canImport(page)));
  await press(page, "Leave the rest out");
  await says(page, "Nobody is deactivated. Cy Placeholder is added as deactivated.");
  await app.inspect("layouts/january-preview", page);
  await press(page, "Import");
  await says(page, "The file was imported");

  const february = [
    "Full Name,Staff No,Desk,Salary,Standing,Remark,Locker",
    "Ann Example,1,N1,91000,Active,,A7",
    "Bob Sample,2,S2,60000,,Terminated,B2",
  ];
  await upload(page, february);
  assert.deepEqual(await inSight(page), ["Remark", "Locker"]);
  assert.ok(!(await canImport(page)));
  await app.inspect("layouts/february", page);
  await fill(page, { "Read Remark as": "Active or not", "Read Locker as": "Do not import" });
  await says(page, "Bob Sample is deactivated.");
  await app.inspect("layouts/february-preview", page);
  await press(page, "Import");
  await says(page, "The file was imported");
  assert.equal((await app.api("GET", "/orgs/firm/users/2")).active, false);

  await upload(page, [...february, "Di Madeup,4,N2,70000,Active,,C1"]);
  assert.deepEqual(await inSight(page), []);
  await says(page, "read by the layout People", "Di Madeup is added, and active.");
  await app.inspect("layouts/march", page);
  await press(page, "Import");
  await says(page, "The file was imported");
});

test("a saved layout is listed, and can be deleted", async () => {
  const { page } = app;
  await page.goto("/orgs/firm/import?table=users");
  await app.inspect("layouts/saved");
  await press(page, "Delete People");
  await press(page, "Delete layout");
  await says(page, "Deleted the layout People.");
  assert.deepEqual((await app.api("GET", "/orgs/firm/layouts")).items, []);
});
