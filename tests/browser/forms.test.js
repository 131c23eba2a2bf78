import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT, dashboard, fill, press, save, says } from "./dashboard.js";

const app = dashboard();
const TITLES = { biba: "Integrity (Biba)", mls: "Confidentiality (MLS)" };
const paper = JSON.parse(readFileSync(join(ROOT, "examples/compartments.json"), "utf8"));

/** Sets a label with the menus and boxes alone. */
async function pick(page, label) {
  for (const part of label.split(",")) {
    const [, policy, own, from, to] = part.match(/(\w+)\/([^(]+)(?:\((.+)-(.+)\))?/);
    const hasRange = Boolean(from) && (from !== own || to !== own);
    for (const [end, element] of hasRange
      ? [
          ["grade", own],
          ["range from", from],
          ["range to", to],
        ]
      : [["grade", own]]) {
      if (end === "range from") await fill(page, { [`${TITLES[policy]}: trusted to move within a range`]: true });
      const [grade, compartments = ""] = element.split(":");
      const picker = `${TITLES[policy]}, ${end}`;
      await fill(page, { [picker]: grade });
      for (const [name, number] of Object.entries(grade === "equal" ? {} : (paper.names[policy].compartments ?? {}))) {
        await fill(page, { [`${picker}: ${name}`]: compartments.split("+").includes(String(number)) });
      }
    }
  }
}

test("the paper's compartments organization, built through the forms alone, has the paper's matrix", async () => {
  const { page } = app;
  await says(page, "No organizations yet");
  await app.inspect("empty-organizations");
  await press(page, "New organization");
  await fill(page, { Title: "Built by hand", "Short name": "hand" });
  await page.getByLabel("teams and areas").uncheck();
  await page.getByLabel(TITLES.biba).check();
  await page.getByLabel(TITLES.mls).check();
  await press(page, "Create organization");
  await app.inspect("empty-overview");
  for (const [policy, lists] of Object.entries(paper.names)) {
    for (const [list, names] of Object.entries(lists)) {
      for (const [name, number] of Object.entries(names)) {
        await page.goto("/orgs/hand/names/edit");
        await fill(page, { "Stands for": `${policy}.${list}`, Name: name, Number: number });
        await press(page, "Save name");
      }
    }
  }
  const logins = paper.users.flatMap((user) =>
    (user.subjects ?? []).map((login) => ({ ...login, more: { Person: user.name } })),
  );
  for (const [collection, noun, records] of [
    ["users", "person", paper.users],
    ["subjects", "login", logins],
    ["objects", "object", paper.objects],
  ]) {
    await page.goto(`/orgs/hand/${collection}`);
    for (const { name, label, more } of records) {
      await press(page, `Add ${noun}`);
      await fill(page, { Name: name, ...more });
      await pick(page, label);
      await save(page, `Save ${noun}`);
    }
  }
  await page.goto("/orgs/hand/matrix");
  const rows = readFileSync(join(ROOT, "tests/data/paper-decisions.tsv"), "utf8")
    .split("\n")
    .map((line) => line.split("\t"));
  const expected = rows
    .filter(([org]) => org === "compartments")
    .map(([, subject, object, ...results]) => {
      return `${subject}, ${object} ${[..."RWC"].filter((_, index) => results[index] === "ok").join("") || "–"}`;
    });
  const shown = await page.locator(".matrix tbody tr").evaluateAll((rows) => {
    const members = (heading) => heading.title.split(", ");
    const columns = [...document.querySelectorAll(".matrix thead th[title]")].map(members);
    const ofCell = (who) => (cell, index) => columns[index].map((object) => `${who}, ${object} ${cell.textContent}`);
    return rows.flatMap((row) => members(row.cells[0]).flatMap((who) => [...row.cells].slice(1).flatMap(ofCell(who))));
  });
  assert.equal(expected.length, 98);
  assert.deepEqual(shown.sort(), expected.sort());
  await page.getByTitle("Jane; AccountingPlans").click();
  await page.waitForURL(/check/);
  await says(page, "Denied", "as Jane, acting at Untrusted", "curl");
});

test("the label's text and its menus follow each other, and a fault keeps the input", async () => {
  const { page } = app;
  await page.goto("/orgs/hand/users/edit?of=Alice");
  await fill(page, { Label: "biba/7(untrusted-trusted), mls/Secret:Engineering" });
  await page.getByText("7 (from Untrusted to Trusted) · Secret: Engineering").waitFor();
  assert.equal(await page.getByLabel(`${TITLES.biba}, grade: number`).inputValue(), "7");
  await fill(page, { [`${TITLES.mls}, grade: Sales`]: true });
  assert.equal(await page.getByLabel("Label", { exact: true }).inputValue(), "biba/7(2-10),mls/100:1+2");
  await app.inspect("label-editor");
  await press(page, "Preview");
  await says(page, "gained", "Alice can promote");
  await app.inspect("preview");
  await fill(page, { Label: "biba/11(2-10),mls/50" });
  await press(page, "Save person");
  assert.match(await page.locator("#about-label").innerText(), /11 lies outside its range/);
  assert.equal(await page.getByLabel("Label", { exact: true }).inputValue(), "biba/11(2-10),mls/50");
  await page.waitForFunction(() => document.querySelector(".picker [type=number]").value === "11");
  await app.inspect("fault");
  assert.equal((await app.api("GET", "/orgs/hand/users/Alice")).label, "biba/2(2-2),mls/50:1(50:1-50:1)");
});

test("the second of two editors sees the other's change and loses nothing", async () => {
  const pages = [app.page, await app.signIn("Eve", { hand: "editor" })];
  for (const page of pages) await page.goto("/orgs/hand/objects/edit?of=Temp");
  await fill(pages[0], { Kind: "scratch" });
  await fill(pages[1], { Path: "/tmp/shared" });
  await save(pages[0], "Save object");
  await press(pages[1], "Preview");
  await says(pages[1], "Someone else changed this", "scratch");
  await app.inspect("conflict", pages[1]);
  await save(pages[1], "Save object");
  const { kind, path } = await app.api("GET", "/orgs/hand/objects/Temp");
  assert.deepEqual([kind, path], ["scratch", "/tmp/shared"]);
});

test("tables are searched and sorted, and ticked rows get one label", async () => {
  const { page } = app;
  await page.goto("/orgs/hand/objects");
  await fill(page, { Search: "plans" });
  await page.locator("thead a").first().click();
  await page.locator("[aria-sort=ascending] a").click();
  await page.locator("[aria-sort=descending]").waitFor();
  assert.deepEqual(await page.locator("tbody .stacked a").allInnerTexts(), ["SalesPlans", "AccountingPlans"]);
  await fill(page, { "Select all on this page": true });
  await press(page, "Set label of selected");
  await pick(page, "biba/10,mls/100:2");
  await save(page, "Set label");
  const { items } = await app.api("GET", "/orgs/hand/objects?search=plans");
  assert.deepEqual(
    items.map((object) => object.label),
    ["biba/10,mls/100:2", "biba/10,mls/100:2"],
  );
});

test("switching a policy on asks for the label of existing records", async () => {
  const { page } = app;
  await page.goto("/orgs/hand/settings");
  await press(page, "Switch mls off");
  await press(page, "Switch off");
  await press(page, "Switch mls on");
  await pick(page, "mls/50");
  await save(page, "Switch on");
  assert.equal((await app.api("GET", "/orgs/hand/users/Jane")).label, "biba/5(2-10),mls/50(50-50)");
});

test("strange names stay text, and keep working in links", async () => {
  const { page } = app;
  for (const name of ["<script>alert(1)</script>", `O'Neil "x"`, "a/b", "三菱", "..", "a&b=c #d"]) {
    await page.goto("/orgs/hand/objects/edit");
    await fill(page, { Name: name, Label: "biba/3,mls/3" });
    await save(page, "Save object");
    await press(page, name);
    assert.equal(await page.getByRole("heading", { level: 1 }).innerText(), name);
    await page.goto("/orgs/hand/lattice");
    await page.locator(".node", { hasText: "Trust 3 · Secrecy 3" }).press("Enter");
    await press(page, name);
    await page.goto("/orgs/hand/objects");
    await press(page, `Rename ${name}`);
    await fill(page, { "New name": `${name}!` });
    await press(page, "Rename");
    await press(page, `Delete ${name}!`);
    await press(page, "Delete");
    await says(page, `Deleted ${name}!.`);
  }
});

test("a policy is downloaded, makes a new organization, and replaces another after a preview", async () => {
  const { page } = app;
  const file = {
    name: "hand.toml",
    mimeType: "text/plain",
    buffer: await (await page.request.get("/orgs/hand/policy?format=toml")).body(),
  };
  await page.goto("/new?from=file");
  await fill(page, { "Short name": "copy" });
  await page.getByLabel("Policy file").setInputFiles(file);
  await press(page, "Create organization");
  assert.deepEqual(await app.api("GET", "/orgs/copy/policy"), await app.api("GET", "/orgs/hand/policy"));
  await page.goto("/new?from=example");
  await fill(page, { "Short name": "other", Example: "integrity" });
  await press(page, "Create organization");
  await page.goto("/orgs/other/settings/upload");
  await page.getByLabel("Policy file").setInputFiles(file);
  await save(page, "Replace policy");
  await page.goto("/orgs/other/changes/show?of=1");
  await press(page, "Restore this policy");
  await press(page, "Restore");
  assert.deepEqual((await app.api("GET", "/orgs/other/policy")).policies, ["biba"]);
  await page.goto("/orgs/other/settings/archive");
  await press(page, "Archive");
  await says(page, "This organization is archived");
});

test("a token is shown once and can be revoked, and the last admin stays", async () => {
  const { page } = app;
  await page.goto("/tokens/new");
  await fill(page, { Name: "wiki", Role: "checker", Organization: "hand" });
  await press(page, "Create token");
  await page.getByRole("button", { name: "Copy wiki" }).click();
  const token = await page.evaluate(() => navigator.clipboard.readText());
  await app.inspect("new-token");
  const status = async () =>
    (await fetch(`${app.url}/api/v1/orgs`, { headers: { authorization: `Bearer ${token}` } })).status;
  assert.equal(await status(), 200);
  await page.goto("/tokens");
  assert.ok(!(await page.content()).includes(token));
  assert.equal(await page.locator("tr", { hasText: "wiki" }).locator("time").count(), 1);
  await press(page, "Revoke wiki");
  await press(page, "Revoke token");
  assert.equal(await status(), 401);
  await page.goto("/operators/delete?of=Ada");
  await press(page, "Remove operator");
  await says(page, "This is the last admin");
});

test("each menu of a form shows the value that is stored, so that saving changes nothing else", async () => {
  const { page } = app;
  await app.api("PUT", "/orgs/menus/policy", { decision_log: "all", wall: { mode: "assigned" } });
  await page.goto("/orgs/menus/settings");
  assert.equal(await page.getByLabel("Chinese Wall").inputValue(), "assigned");
  assert.equal(await page.getByLabel("Decision log", { exact: true }).inputValue(), "all");
  await press(page, "Preview");
  await says(page, "This would change nothing");
});
