import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, bring, dashboard, fill, press, save, says } from "./dashboard.js";

const table = (name) => join(ROOT, "tests/data/tables", name);
const app = dashboard([], (app) => app.api("PUT", "/orgs/firm/policy", JSON.parse(readFileSync(table("policy.json")))));

test("a user gets an id and an address, and a company an id", async () => {
  const { page } = app;
  await page.goto("/orgs/firm/users/edit?of=Ann Example");
  await fill(page, { Id: "E1", "E-mail address": "ann@example.com", "Shown as": "Annie" });
  await save(page, "Save person");
  await page.goto("/orgs/firm/users/edit?of=E1");
  await fill(page, { "Shown as": "" });
  await save(page, "Save person");
  assert.deepEqual(await app.api("GET", "/orgs/firm/users/ann@example.com"), {
    name: "Ann Example",
    active: true,
    external_id: "E1",
    email: "ann@example.com",
  });

  await page.goto("/orgs/firm/companies/edit?of=Alpha Bank");
  await fill(page, { Id: "1001" });
  await save(page, "Save client");
  await says(page, "1001");
});

test("an import asks for the sheet, and says what it made of each row", async () => {
  const page = await app.signIn("Hanna", { firm: "staffing" });
  await page.goto("/orgs/firm/import?table=users");
  await bring(page, () => page.getByLabel("File", { exact: true }).setInputFiles(table("wrong-sheet.xlsx")));
  await says(page, "Several sheets could be this table");
  await fill(page, { Sheet: "Staff" });
  await press(page, "Leave the rest out");
  await press(page, "Import");
  await says(page, "The file was imported");

  await page.goto("/orgs/firm/import?table=users");
  await bring(page, () => page.getByLabel("File", { exact: true }).setInputFiles(table("footer-as-record.csv")));
  await press(page, "Leave the rest out");
  await says(page, "0 added, 0 changed, 2 unchanged and 2 skipped", "taken for a total");
  await app.inspect("import-notes", page);
});

test("a merge is previewed with the breach that it opens", async () => {
  const { page } = app;
  await app.api("POST", "/orgs/firm/engagements", { user: "E1", company: "1001" });
  await app.api("POST", "/orgs/firm/engagements", { user: "Bob Sample", company: "Beta Bank" });
  await page.goto("/orgs/firm/users/show?of=Bob Sample");
  await press(page, "Merge");
  await fill(page, { Into: "E1", Reason: "Entered twice" });
  await press(page, "Preview");
  await says(page, "This makes 2 breaches");
  await app.inspect("merge-preview");
  await press(page, "Merge");
  await page.goto("/orgs/firm/users/show?of=E1");
  await says(page, "In breach with", "Bob Sample", "ann@example.com");
  await app.inspect("merged-user");
});

test("a direction override in a name reorders nothing around it", async () => {
  const { page } = app;
  const name = "Eve\u202e Fictive";
  await app.api("PUT", `/orgs/firm/users/${encodeURIComponent(name)}`, {});
  await app.api("POST", "/orgs/firm/engagements", { user: name, company: "1001" });
  const paths = [
    "users",
    "changes",
    "lattice",
    "users/edit?of=Eve Fictive",
    "check?who=Eve Fictive&by=user&action=read&object=Beta files",
  ];
  for (const path of paths) {
    await page.goto(`/orgs/firm/${path}`);
    const text = await page.locator("html").textContent();
    assert.ok(!text.includes("\u202e") && (path === "lattice" || text.includes("Eve Fictive")), path);
  }
  await says(page, "barred to Eve Fictive by engagement");
});
