// The lattice, the access matrix and the account of the policy, and what the pages of review say.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { inflateRawSync } from "node:zlib";
import { bring, dashboard, fill, press, says } from "./dashboard.js";

const FIRM = "/orgs/example-partners";
const ORGS = ["integrity", "confidentiality", "compartments", "consultancy", "kestrel"];

const app = dashboard(["--demo", "--demo-firm"], async (app) => {
  for (const company of ["A", "B"]) await app.api("POST", "/orgs/consultancy/engagements", { user: "Mary", company });
  await app.page.setViewportSize({ width: 1400, height: 900 });
});

const texts = (page, selector) => page.locator(selector).allTextContents();
const box = (page, title) => page.locator(".node").filter({ has: page.locator(`title:text-is("${title}")`) });
const titles = (page, selector) => texts(page, `${selector} > title`).then((all) => all.sort());
const verdictAt = async (page, title) => (await box(page, title).locator(".verdict").allTextContents()).join(" ");

async function downloaded(page, name) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name }).click()]);
  return readFileSync(await download.path());
}

/** The text of one file in a workbook, found through the archive's directory. */
function unzipped(archive, name) {
  const entry = archive.lastIndexOf(name) - 46;
  const header = archive.readUInt32LE(entry + 42);
  const start = header + 30 + archive.readUInt16LE(header + 26) + archive.readUInt16LE(header + 28);
  return inflateRawSync(archive.subarray(start, start + archive.readUInt32LE(entry + 20))).toString();
}

/** Asserts that the picture can be read as it opens. */
async function isReadable(page) {
  const faults = await page.locator(".lattice").evaluate((svg) => {
    const nodes = [...svg.querySelectorAll(".node")];
    const sizes = [...svg.querySelectorAll("text")].map((text) => parseFloat(getComputedStyle(text).fontSize));
    const headings = nodes.map((node) => [...node.querySelectorAll(".name")].map((it) => it.textContent).join());
    const right = (shape) => shape.getBoundingClientRect().right;
    const spills = (node) =>
      [...node.querySelectorAll("text")].some((text) => right(text) > right(node.querySelector(".frame")));
    return {
      isEmpty: nodes.length === 0,
      isSmall: Math.min(...sizes) * svg.getScreenCTM().a < 11,
      isCut: svg.parentElement.scrollWidth > svg.parentElement.clientWidth,
      hasTwins: new Set(headings).size < nodes.length,
      spills: nodes.some(spills),
    };
  });
  assert.deepEqual(
    Object.keys(faults).filter((fault) => faults[fault]),
    [],
    page.url(),
  );
}

test("every lattice opens whole and readable, with no two titles alike", async () => {
  const paths = ORGS.flatMap((org) => [`/orgs/${org}/lattice`, `/orgs/${org}/lattice?folders=yes`]);
  paths.push("/orgs/kestrel/teams", "/orgs/kestrel/lattice?subject=Zed+Invented");
  paths.push("/orgs/compartments/lattice?view=mls", `${FIRM}/lattice?subject=Anna+Example`);
  for (const path of paths) {
    await app.page.goto(path);
    await isReadable(app.page);
  }
});

test("long names that differ only in the middle still give different titles", async () => {
  const name = (word) => `Research and development of the ${word} product line for the northern markets`;
  await app.api("PUT", "/orgs/long/policy", {
    policies: ["mls"],
    names: { mls: { compartments: { [name("first")]: 1, [name("second")]: 2 } } },
    objects: [1, 2].map((number) => ({ name: `Plan ${number}`, label: `mls/5:${number}` })),
  });
  await app.page.goto("/orgs/long/lattice");
  await isReadable(app.page);
});

test("levels are bands, compartments have colours and names, and crossings name who makes them", async () => {
  const { page } = app;
  await page.goto("/orgs/integrity/lattice");
  assert.deepEqual(await texts(page, ".bands .caption"), ["Trusted", "Reviewed", "Untrusted", "Outside the order"]);
  assert.deepEqual(await titles(page, ".crossing"), [
    "From Reviewed to Trusted: Jane, Paul",
    "From Untrusted to Reviewed: Jane, Paul",
  ]);
  assert.deepEqual(await texts(page, ".makers"), ["Jane, Paul", "Jane, Paul"]);

  await page.goto("/orgs/compartments/lattice");
  const colours = await page
    .locator(".tag")
    .evaluateAll((tags) => tags.map((tag) => [tag.nextSibling.textContent, tag.getAttribute("fill")]));
  assert.deepEqual([...new Map(colours).keys()].sort(), ["Engineering", "Sales"]);
  assert.equal(new Set(colours.map(String)).size, 2);
  assert.equal(new Set(new Map(colours).values()).size, 2);

  const file = (await downloaded(page, "Download SVG")).toString();
  for (const [name, colour] of colours) assert.match(file, new RegExp(`class="legend".*${colour}.*?>${name}<`));
  assert.match(file, /separate departments.*stroke-dasharray.*trusted crossing/s);
});

test("choosing a box lights what can reach it and what it can reach, and folders stand alone", async () => {
  const { page } = app;
  await page.goto("/orgs/compartments/lattice");
  await press(page, "Folders alone");
  assert.doesNotMatch((await texts(page, ".node")).join(), /Alice|Secret/);
  assert.match((await texts(page, ".node")).join(), /AccountingPlans.*USalesReports/);

  await box(page, "Reviewed · Confidential: Sales").click();
  assert.deepEqual(await titles(page, ".node.source"), ["Trusted · Confidential: Sales"]);
  assert.deepEqual(await titles(page, ".node.target"), ["Untrusted · Confidential: Sales"]);
  await says(page, "Can reach it", "To Trusted · Confidential: Sales: Jane");
  await app.inspect("pictures/chosen");
  await page.keyboard.press("Escape");
  assert.equal(await page.locator(".node.source").count(), 0);
});

test("a box's crossings that are not drawn at first can be", async () => {
  const { page } = app;
  await page.goto("/orgs/kestrel/lattice");
  await box(page, "Published").click();
  await says(page, "Sales managers");
  await press(page, "Draw what concerns it");
  const drawn = await titles(page, ".crossing");
  assert.ok(drawn.length > 1 && drawn.every((title) => title.includes("Published")), drawn);
});

test("label text in numbers waits for one switch, on every page", async () => {
  const page = await app.signIn("numbers", { compartments: "auditor" });
  const paths = `lattice users users/show?of=Jane subjects objects objects/show?of=Temp assertions
    flows?from=UTechnicalReports&to=TechnicalReports&via=range check?who=Jane&action=read&object=SalesReports`;
  const showsNumbers = async (path) => {
    await page.goto(`/orgs/compartments/${path}`);
    return /(biba|mls)\/(\d|equal)/.test(await page.getByRole("main").innerText());
  };
  for (const path of paths.split(/\s+/)) assert.equal(await showsNumbers(path), false, path);
  await page.getByLabel("Labels in numbers").check();
  await says(page, "biba/5(2-10)");
  for (const path of paths.split(/\s+/)) assert.equal(await showsNumbers(path), true, path);

  await page.goto("/orgs/compartments/lattice");
  await bring(page, () => page.getByLabel("Labels in numbers").click());
  assert.equal(await page.locator(".node .code").count(), 0);
  await page.goto("/orgs/compartments/findings");
  assert.equal(await page.getByLabel("Labels in numbers").isVisible(), false);
});

test("the lattice seen as Mary says what a check for her says, and offers her logins", async () => {
  const { page } = app;
  await page.goto("/orgs/consultancy/lattice?subject=Mary");
  for (const [title, object] of Object.entries({ A: "BankA", C: "BankC", "A + B": "BankA-OilB", Public: "Public" })) {
    const may = async (action) =>
      (await app.api("POST", "/orgs/consultancy/check", { user: "Mary", action, object })).allowed;
    const verdict = await verdictAt(page, title);
    assert.equal(verdict.startsWith("read"), await may("read"), title);
    assert.equal(verdict.startsWith("read and write"), await may("write"), title);
  }
  assert.match(await verdictAt(page, "A"), /write if working here/);
  await app.inspect("pictures/mary");
  await press(page, "Mary.Banks.A");
  assert.match(await verdictAt(page, "A"), /^read and write/);
});

test("a large wall opens on its map, a class shows all its clients, and a mistyped name is said", async () => {
  const { page } = app;
  await page.goto(`${FIRM}/lattice?subject=Ana+Exmple`);
  await says(page, "There is no person or login named");
  assert.doesNotMatch(await page.getByRole("main").innerText(), /too large to draw/i);

  await page.goto(`${FIRM}/lattice`);
  const sizes = (await texts(page, ".map a > span")).map((text) => parseInt(text));
  const most = Math.max(...sizes);
  await bring(page, () => page.locator(".map a").nth(sizes.indexOf(most)).click());
  assert.ok(most >= 10);
  assert.equal(await page.locator(".node").count(), most + 1);
  await isReadable(page);
});

test("the matrix has a row for each mix of teams, fits, and opens on access", async () => {
  const { page } = app;
  for (const org of ["/orgs/kestrel", FIRM]) {
    await page.goto(`${org}/matrix`);
    assert.ok(await page.locator(".matrix").evaluate((table) => table.scrollWidth <= table.clientWidth), org);
    assert.ok((await page.locator(".matrix tr:nth-child(-n+10) td a:not(.neither)").count()) >= 10, org);
    await app.inspect(`pictures/matrix-${org.split("/")[2]}`);

    const cell = page.locator(".matrix td a.both").last();
    await bring(page, () => cell.click());
    assert.equal(await page.locator(".verdict.good").count(), 3, page.url());
  }

  await page.goto("/orgs/kestrel/matrix");
  assert.ok((await texts(page, ".matrix tbody th")).includes("Sales 14 people"));
  assert.ok((await texts(page, ".matrix thead th")).some((text) => text.startsWith("Falcon work")));
  const workbook = await downloaded(page, "Excel");
  assert.match(unzipped(workbook, "xl/workbook.xml"), /Matrix.*People.*Objects/s);
  const words = unzipped(workbook, "xl/sharedStrings.xml");
  for (const word of ["Kestrel Engineering", "Falcon work", "RWC", "Zed Invented", "Payroll"])
    assert.ok(words.includes(word), word);
});

test("the account has the picture, the matrix, the assertions, what was accepted, and the head", async () => {
  const [finding] = (await app.api("GET", "/orgs/integrity/findings")).items;
  await app.page.goto(`/orgs/integrity/findings/accept?of=${finding.id}`);
  await app.page.locator("[name=note]").fill("The managers review reports");
  await bring(app.page, () => app.page.locator("main form button.primary").click());

  const page = await app.signIn("auditor", { integrity: "auditor" });
  const [newest] = (await app.api("GET", "/orgs/integrity/changes")).items;
  await page.goto("/orgs/integrity/account");
  await says(page, "Jane, Paul", "RWC", "John does not read unreviewed reports", finding.title);
  await says(page, "The managers review reports", newest.hash);
  assert.equal(await page.locator(".lattice .crossing").count(), 2);

  for (const org of ["kestrel", "example-partners"]) {
    await app.page.goto(`/orgs/${org}/account`);
    await app.inspect(`pictures/account-${org}`);
  }
});

test("a write that is denied for naming no client says so, and links to the check that names it", async () => {
  const { page } = app;
  await page.goto("/orgs/consultancy/check?who=Mary&action=write&object=BankA");
  await says(page, "Denied", "does not say which client", "Naming what they are working for settles it");
  await says(page, "as the login Mary, which works for no client");
  await press(page, "allowed when working for A alone");
  await says(page, "✓ Allowed");
});

test("a flow assertion says which crossings it leaves out", async () => {
  await app.page.goto("/orgs/consultancy/assertions");
  await says(app.page, "Nothing flows from BankA to BankC, leaving out crossings by one person's two logins.");
});

test("a question about the past finds names of then and of today, and says its moment", async () => {
  const { page } = app;
  const { revision } = await app.api("POST", "/orgs/consultancy/users/Mary/rename", { name: "Maria" });
  await app.api("POST", "/orgs/consultancy/objects/BankA/rename", { name: "Ledger" });
  const moment = `after change ${revision - 1}`;
  for (const who of ["Mary", "Maria", "Maria.Banks.A"]) {
    for (const object of ["BankA", "Ledger"]) {
      await page.goto(`/orgs/consultancy/check?who=${who}&action=read&object=${object}&as_of=${revision - 1}`);
      await says(page, "✓ Allowed", moment);
    }
  }
  await page.goto(`/orgs/consultancy/flows?from=Ledger&to=BankA-OilB&as_of=${revision - 1}`);
  await says(page, "It can flow", moment);
  await page.goto(`/orgs/consultancy/matrix?subject=Maria&as_of=${revision - 1}`);
  await says(page, "Mary", moment);

  // A date alone takes in the whole of that day, so today's includes what was just done.
  await page.goto("/orgs/consultancy/check?who=Maria&action=read&object=Ledger");
  await fill(page, { "As of": new Date().toISOString().slice(0, 10) });
  await press(page, "Check");
  await says(page, "✓ Allowed", "As things stood on", `after change ${revision + 1}`);
});

test("a view of one policy says that its verdicts are that policy's alone, in the file too", async () => {
  const { page } = app;
  await page.goto("/orgs/compartments/lattice?subject=Jane&view=mls");
  await says(page, "Seen as Jane, by MLS alone. Another policy may still deny");
  assert.match((await texts(page, ".verdict")).join(" "), /read and write by MLS/);
  assert.match((await downloaded(page, "Download SVG")).toString().replace(/<[^>]*>/g, " "), /Seen\s+as\s+Jane/);

  await page.goto("/orgs/compartments/lattice?subject=Jane");
  assert.doesNotMatch(await page.getByRole("main").innerText(), /alone\. Another/);
});
