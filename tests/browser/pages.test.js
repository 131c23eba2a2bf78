import assert from "node:assert/strict";
import { test } from "node:test";
import { crawl, dashboard } from "./dashboard.js";

const app = dashboard(["--demo"], async (app) => {
  const engagements = [
    { user: "Mary", company: "A", starts_at: "2026-03-02T00:00:00Z", note: "Treasury review" },
    { user: "Mary", company: "B", starts_at: "2026-09-01T00:00:00Z" },
    { user: "Robert", company: "D", prior: true, starts_at: "2024-01-08T00:00:00Z", ends_at: "2025-06-30T00:00:00Z" },
  ];
  for (const engagement of engagements) await app.api("POST", "/orgs/consultancy/engagements", engagement);
  await app.api("POST", "/orgs/compartments/check", { subject: "Jane", action: "read", object: "TechnicalReports" });
  await app.api("PUT", "/orgs/compartments/users/Alice", { label: "biba/5,mls/50:1" });
});

const under = (prefix, pages) => pages.split(/\s+/).map((page) => `${prefix}${page}`);
const PAGES = [
  ...under("/", " new new?from=example operators operators/edit tokens tokens/new access-log account docs"),
  ...under("/", "sign-in sign-in/group account/second-factor"),
  ...under(
    "/orgs/compartments",
    ` /lattice /lattice?subject=Jane /lattice?view=mls&subject=John.Lower /lattice?view=biba /matrix /check
    /check?who=Jane&action=read&object=UAccountingReports /users /users/show?of=John /users/edit?of=Jane /users/delete?of=Mary /subjects
    /objects /objects/show?of=SalesReports /objects/edit /objects/promote?of=USalesReports /names /names/edit /settings /settings/upload
    /flows?from=UTechnicalReports&to=FinancialReports&via=range /findings /assertions /assertions/new?flow=yes /changes /changes/show?of=2
    /changes/compare /decisions /import /freebsd /freebsd/import /webhooks /webhooks/new /directory /directory/label /gates /account`,
  ),
  ...under(
    "/orgs/consultancy",
    ` /lattice?subject=Mary.Banks.A /users /users/show?of=Mary /companies /companies/staffing?of=B /companies/edit?of=A /companies/merge?of=A /classes
    /classes/show?of=Oil /map /waivers /engagements /engagements/new /check?who=Mary&by=user&action=read&object=BankC /freebsd?classes=all
    /mirrors /mirrors/edit /conflicts /conflicts?name=E&classes=Banks&team=Mary&team=Robert /companies?outside=yes /account`,
  ),
];

for (const [look, colorScheme, width] of [
  ["light", "light", 1360],
  ["dark", "dark", 1360],
  ["phone", "light", 380],
]) {
  test(`every page is clean and accessible: ${look}`, async () => {
    await app.page.emulateMedia({ colorScheme });
    await app.page.setViewportSize({ width, height: 860 });
    for (const path of PAGES) {
      assert.equal((await app.page.goto(path)).status(), 200, path);
      await app.inspect(`${look}/${path.replace("/orgs", "").replace(/\W+/g, "-").slice(1, 60) || "home"}`);
    }
  });
}

test("at phone width the menu opens, and the chosen theme lasts", async () => {
  const { page } = app;
  await page.goto("/orgs/integrity");
  await page.getByRole("button", { name: "Menu" }).click();
  await page.getByRole("button", { name: "Switch between light and dark" }).click();
  await app.inspect("phone/menu");
  await page.getByRole("link", { name: "Findings", exact: true }).click();
  await page.waitForURL(/findings/);
  assert.equal(await page.locator("html").getAttribute("data-theme"), "dark");
});

test("every link that a role is shown opens for it", async () => {
  for (const role of ["checker", "auditor", "staffing", "editor"]) {
    const page = await app.signIn(role, { consultancy: role });
    const seen = new Set();
    for await (const { path } of crawl(page, "/")) seen.add(path);
    assert.equal(seen.has("/orgs/consultancy/settings"), role === "editor");
    assert.equal(seen.has("/orgs/consultancy/users"), role !== "checker");
  }
});
