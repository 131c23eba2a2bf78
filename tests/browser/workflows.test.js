import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { bring, dashboard, fill, press, save, says } from "./dashboard.js";

const app = dashboard(["--demo"]);
const upload = (page, label, text) =>
  page
    .getByLabel(label, { exact: true })
    .setInputFiles({ name: "file.txt", mimeType: "text/plain", buffer: Buffer.from(text) });
const history = (user) => app.api("GET", `/orgs/consultancy/users/${user}/history`);

test("HR sees the price of a team before assigning it", async () => {
  const page = await app.signIn("Hana", { consultancy: "staffing" });
  await page.goto("/orgs/consultancy/companies");
  await press(page, "A");
  await fill(page, { "Select all on this page": true });
  await press(page, "Assign selected");
  await says(page, "This bars them from C", "Nobody would be left");
  await app.inspect("price", page);
  assert.deepEqual((await history("Mary")).held, []);
  await press(page, "Assign 2 people");
  assert.deepEqual([(await history("Mary")).held, (await history("Robert")).barred], [["A"], ["C"]]);
  await page.goto("/orgs/consultancy/companies/staffing?of=C&status=barred");
  await says(page, "A (Banks)");
  assert.equal(await page.getByRole("link", { name: /Waive |Objects|Settings|Audit/ }).count(), 0);
  await page.goto("/orgs/consultancy/users/show?of=Robert");
  await press(page, "End Robert at A");
  await save(page, "End engagement");
  assert.deepEqual([(await history("Robert")).held, (await history("Robert")).barred], [[], ["C"]]);
});

test("a merger previews its breaches, which stay on the front page until they are resolved", async () => {
  const { page } = app;
  await page.goto("/orgs/consultancy/engagements/new");
  await fill(page, { Person: "Mary", Client: "B" });
  await save(page, "Save engagement");
  await page.goto("/orgs/consultancy/companies/edit?of=B");
  await fill(page, { Banks: true });
  await press(page, "Preview");
  await says(page, "This makes 2 breaches");
  await app.inspect("merger");
  await press(page, "Save client");
  await page.goto("/orgs/consultancy");
  await says(page, "2 breaches");
  await app.inspect("breaches");
  await press(page, "Resolve Mary");
  await press(page, "Waive A for Mary");
  await fill(page, { Reason: "Both clients agreed" });
  await save(page, "Grant waiver");
  await app.inspect("consultant-in-breach");
  await press(page, "Void Mary at B");
  await fill(page, { Reason: "Never began" });
  await save(page, "Void engagement");
  await says(page, "Void: Never began");
  await page.goto("/orgs/consultancy");
  assert.equal(await page.locator(".notice.bad").count(), 0);
});

test("lifting a bar asks for a reason", async () => {
  const { page } = app;
  await page.goto("/orgs/consultancy/classes/edit?of=Banks");
  await fill(page, { "Cooling-off, in days": 30 });
  await press(page, "Preview");
  await says(page, "The change to the class Banks lifts or shortens");
  await fill(page, { "Reason for the override": "New contract terms" });
  await save(page, "Save class");
  assert.equal((await app.api("GET", "/orgs/consultancy/changes")).items[0].override, "New contract terms");
});

test("an upload's columns are matched, and it is previewed before it is imported", async () => {
  const { page } = app;
  await page.goto("/orgs/consultancy/import?table=companies");
  await bring(page, () => upload(page, "File", "Ticker;Firm;Sector\nX;Xenon;Chemicals\nY;Yttrium;Chemicals|Mining\n"));
  await says(page, "Choose the column for: Name");
  await fill(page, { "Read Firm as": "Name" });
  await press(page, "Leave the rest out");
  await says(page, "This adds 2 clients.", "2 added");
  await app.inspect("import-preview");
  await press(page, "Import");
  await says(page, "The file was imported", "Yttrium");
  assert.match(page.url(), /companies$/);
});

test("a host's files are previewed with their warnings, and no hash comes back", async () => {
  const { page } = app;
  await app.api("PUT", "/orgs/host/policy", {});
  await page.goto("/orgs/host/freebsd/import");
  await upload(page, "login.conf", "default:\nstaff:\\\n\t:label=biba/5:\\\n\t:tc=default:\n");
  await upload(page, "master.passwd", "kim:$6$TopSecretHash:1001:1001:staff:0:0:Kim:/home/kim:/bin/sh\n");
  await press(page, "Preview");
  await says(page, "login_conf:3", "keeps low-high", "kim is not held back");
  assert.ok(!(await page.content()).includes("TopSecretHash"));
  await app.inspect("freebsd-import-preview");
  await press(page, "Import");
  await page.getByLabel("Labels in numbers").check();
  await says(page, "biba/5(low-high)");
  await page.getByLabel("Labels in numbers").uncheck();
});

test("a finding is accepted, an assertion guards an edit, and a report is promoted", async () => {
  const { page } = app;
  await page.goto("/orgs/confidentiality/findings");
  await press(page, "Accept Jane can promote from Untrusted to Trusted within its range");
  await fill(page, { "Why is this acceptable?": "She reviews reports" });
  await press(page, "Accept finding");
  await press(page, "Accepted 1");
  await says(page, "She reviews reports");
  await page.goto("/orgs/confidentiality/assertions/new");
  await fill(page, { Name: "Alice stays out", "Person or login": "Alice", Object: "FeatureRequests" });
  await press(page, "Save assertion");
  await page.goto("/orgs/confidentiality/users/edit?of=Alice");
  await fill(page, { Label: "biba/2,mls/50" });
  await press(page, "Preview");
  await says(page, "Alice stays out", "Alice may read FeatureRequests");
  await page.goto("/orgs/confidentiality/objects/promote?of=USalesReports");
  await fill(page, { "Trusted login": "Jane", "New label": "biba/10,mls/low", Note: "Checked" });
  await save(page, "Relabel");
  await says(page, "Trusted · low");
});

test("the lattice colours a login's access, and works by keyboard", async () => {
  const { page } = app;
  await page.goto("/orgs/integrity/lattice?subject=Jane");
  const marks = await page
    .locator(".node")
    .evaluateAll((nodes) =>
      nodes.map((node) => `${node.querySelector(".name").textContent} ${node.querySelector(".verdict").textContent}`),
    );
  for (const mark of ["Untrusted write only · in range", "Trusted read only · in range", "Exempt read and write"])
    assert.ok(marks.includes(mark), marks);
  const width = async () => (await page.locator(".lattice").boundingBox()).width;
  const before = await width();
  await page.locator(".node", { hasText: "Reviewed" }).press("Enter");
  await says(page, "Logins: 2");
  for (let times = 0; times < 3; times++) await page.keyboard.press("+");
  assert.ok((await width()) > 2 * before);

  const scrolled = () => page.locator(".viewport").evaluate((frame) => frame.scrollLeft);
  const start = await scrolled();
  await page.mouse.move(400, 500);
  await page.mouse.down();
  await page.mouse.move(500, 500);
  await page.mouse.up();
  assert.ok((await scrolled()) < start);
  await page.getByRole("button", { name: "Fit" }).click();
  assert.equal(await scrolled(), 0);
});

test("no text leaves its box and no boxes overlap at 200 nodes; beyond that a neighbourhood is drawn", async () => {
  const { page } = app;
  const compartments = (bits) => [1, 2, 3, 4, 5].filter((number) => bits & (1 << (number - 1))).join("+");
  const objects = (count) =>
    Array.from({ length: count }, (_, index) => ({
      name: `WWW MEMO 三菱 ${index}`,
      label: `mls/${10 * (index >> 5)}:${compartments(index & 31)}`,
    }));
  await app.api("PUT", "/orgs/large/policy", { policies: ["mls"], objects: objects(200) });
  await page.goto("/orgs/large/lattice");
  await says(page, "of 200 labels: the neighbourhood of");
  await press(page, "Draw them all");
  const faults = await page.locator(".node").evaluateAll((nodes) => {
    const boxes = nodes.map((node) => node.querySelector("rect").getBoundingClientRect());
    const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const spills = (node) =>
      [...node.querySelectorAll("text")].some(
        (text) => text.getBBox().width > node.querySelector("rect").getBBox().width,
      );
    return [
      nodes.length,
      boxes.filter((box) => boxes.some((other) => overlap(box, other))).length,
      nodes.filter(spills).length,
    ];
  });
  assert.deepEqual(faults, [200, 0, 0]);
  await app.inspect("lattice-200");
  await app.api("PUT", "/orgs/large/policy", { policies: ["mls"], objects: objects(600) });
  await page.reload();
  await says(page, "of 600 labels: the neighbourhood of");
  await page.goto("/orgs/large/lattice");
  await fill(page, { "Around an object": "WWW MEMO 三菱 33" });
  await press(page, "Show");
  await says(page, "the neighbourhood of 10: 1");
  await app.inspect("lattice-neighbourhood");
});

test("the lattice downloads as an SVG that keeps the chosen login's marks", async () => {
  const { page } = app;
  await page.goto("/orgs/integrity/lattice?subject=Jane");
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "Download SVG" }).click(),
  ]);
  assert.match(download.suggestedFilename(), /\.svg$/);
  assert.match(readFileSync(await download.path(), "utf8"), /^<svg .*write only · in range/s);
});

test("the matrix is filtered by login and by object", async () => {
  const { page } = app;
  await page.goto("/orgs/compartments/matrix?subject=john&object=plans");
  const heads = await page.locator(".matrix th").allTextContents();
  assert.deepEqual(
    heads.map((text) => text.trim()),
    ["Who", "AccountingPlans SalesPlans", "John, John.Lower"],
  );
});

test("the playground tells of a first access, and does not record it", async () => {
  const { page } = app;
  await app.api("PUT", "/orgs/trial/policy", {
    users: [{ name: "Mary" }],
    objects: [{ name: "Ledger", companies: ["A"] }],
    wall: { mode: "first-access", classes: [{ name: "Banks" }], companies: [{ name: "A", classes: ["Banks"] }] },
  });
  await page.goto("/orgs/trial/check?who=Mary&by=user&action=read&object=Ledger");
  await says(page, "Allowed", "A real check would record an engagement with A");
  assert.deepEqual((await app.api("GET", "/orgs/trial/users/Mary/history")).engagements, []);
});
