// The jobs of a firm of real size, each in the role that does it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { bring, dashboard, fill, press, save, says } from "./dashboard.js";

const FIRM = "/orgs/example-partners";
const pages = {};
const app = dashboard(["--demo-firm"], async (app) => {
  for (const role of ["staffing", "editor", "auditor"])
    pages[role] = await app.signIn(role, { "example-partners": role });
});

const get = (path) => app.api("GET", `${FIRM}${path}`);
const query = (name) => encodeURIComponent(name);
const rows = (page) => page.locator("tbody tr").count();
const upload = (page, text) =>
  bring(page, () =>
    page
      .getByLabel("File", { exact: true })
      .setInputFiles({ name: "hr.csv", mimeType: "text/csv", buffer: Buffer.from(text) }),
  );

async function downloaded(page, name) {
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name, exact: true }).click(),
  ]);
  return readFileSync(await download.path(), "utf8")
    .trim()
    .split("\r\n");
}

/** A client, with people who are free for it and one who is barred. */
async function aClient() {
  const { company } = (await get("/engagements?limit=1")).items[0];
  const people = async (status) =>
    (await get(`/companies/${query(company)}/candidates?status=${status}&limit=6`)).items;
  return { client: company, free: (await people("free")).map(({ name }) => name), barred: (await people("barred"))[0] };
}

async function pickByTyping(page, label, letters, name) {
  await page.getByLabel(label, { exact: true }).fill(letters);
  await bring(page, () => page.getByRole("option").getByText(name, { exact: true }).click());
}

test("staffing finds anything from any page, whatever the accents and the order of words", async () => {
  const page = pages.staffing;
  const { id, user, company } = (await get("/engagements?limit=1")).items[0];
  for (const [key, letters, title] of [
    ["/", "mustermann jorg", "Jörg Müstermann"],
    ["Control+k", "e10007", "Hugo Müstermann"],
    ["/", company.toLowerCase(), company],
    ["/", `#${id}`, `${user} at ${company}`],
  ]) {
    await page.goto(`${FIRM}/waivers`);
    await page.keyboard.press(key);
    await page.keyboard.type(letters);
    await page.getByRole("option", { selected: true }).filter({ hasText: title }).waitFor();
    await page.waitForLoadState("networkidle");
    if (key === "/" && letters.includes(" ")) await app.inspect("jobs/find", page);
    await bring(page, () => page.keyboard.press("Enter"));
    assert.equal(await page.getByRole("heading", { level: 1 }).innerText(), title);
  }

  const objectsFor = async (role) =>
    (await (await pages[role].request.get(`${FIRM}/search/suggest?q=files`)).json()).length;
  assert.deepEqual([await objectsFor("staffing"), await objectsFor("auditor")], [0, 10]);
});

test("staffing assigns five named people on one page, understands a refusal, and confirms once", async () => {
  const page = pages.staffing;
  const { client, free, barred } = await aClient();
  await page.goto(FIRM);
  await press(page, "Assign people");
  await pickByTyping(page, "Client", client.slice(0, -1), client);
  for (const name of [...free.slice(0, 5), barred.name]) {
    await pickByTyping(page, "Add a person", name.split(" ").reverse().join(" "), name);
  }

  await says(page, `${barred.name} is barred from ${client}`, "See who else is free", "This bars them from");
  const cause = page.getByRole("link", { name: `engagement #${barred.bar.engagement} with ${barred.bar.by}` });
  assert.match(await cause.getAttribute("href"), new RegExp(`engagements/show\\?of=${barred.bar.engagement}$`));
  assert.ok(await page.getByRole("button", { name: "Assign", exact: true }).isDisabled());
  await app.inspect("jobs/assign", page);

  await press(page, `Remove ${barred.name}`);
  await fill(page, { "Last day": "2099-06-30", Note: "Merger review" });
  await press(page, "Assign 5 people");
  await says(page, "Assigned", "30 Jun 2099");
  const { engagements } = await get(`/users/${query(free[4])}/history`);
  assert.equal(engagements.find(({ note }) => note === "Merger review").ends_at, "2099-06-30T22:00:00Z");

  await page.goBack();
  await says(page, "Ending within 30 days");
});

test("a search of the free for someone who is barred says why, and the tabs count", async () => {
  const page = pages.staffing;
  const { client, barred } = await aClient();
  await page.goto(`${FIRM}/companies/staffing?of=${query(client)}`);
  await app.inspect("jobs/candidates", page);
  await fill(page, { Search: barred.name });
  await says(page, `${barred.name} is barred from ${client}`, "Free 0", "Barred 1");
  await press(page, `engagement #${barred.bar.engagement} with ${barred.bar.by}`);
  await says(page, `It bars ${barred.name} from`, client);
});

test("staffing imports a file, and settles each doubt in place", async () => {
  const page = pages.staffing;
  const { client, free } = await aClient();
  await page.goto(`${FIRM}/import?table=engagements`);
  await upload(
    page,
    `Employee,Client,Begin,Released\n${free[0]},${client},01/02/2020,03/04/2020\n${free[1]},Nonesuch,05/02/2020,06/04/2020\nNobody Atall,${client},05/02/2020,06/04/2020\n`,
  );
  await says(page, "Read it as “Last day”?", "03/04/2020 · 06/04/2020");
  await app.inspect("jobs/import-columns", page);

  await fill(page, { "Read Released as": "Last day" });
  await says(page, "can be read in more than one way");
  await fill(page, { "Dates are written": "dmy" });
  await says(page, "Rows to settle", "Nonesuch", "Nobody Atall");
  await app.inspect("jobs/import-rows", page);

  await fill(page, { "Client in row 3": client, "Leave out row 4": true });
  await says(page, "2 added, 0 changed, 0 unchanged and 1 skipped");
  await app.inspect("jobs/import-preview", page);

  await page.route("**/import*", async (route) => {
    await page.getByRole("progressbar").waitFor();
    await route.continue();
  });
  await press(page, "Import");
  await page.unrouteAll();
  await says(page, "The file was imported");
  const { engagements } = await get(`/users/${query(free[1])}/history`);
  assert.equal(engagements.at(-1).ends_at, "2020-04-06T22:00:00Z");
});

test("staffing sees who worked for a client in one March, and downloads just those", async () => {
  const page = pages.staffing;
  const { client } = await aClient();
  await page.goto(`${FIRM}/companies/staffing?of=${query(client)}`);
  await press(page, "History");
  assert.ok((await rows(page)) > 5);
  await fill(page, { "Worked from": "2020-03-01", Through: "2020-03-31" });
  await says(page, "1 Feb 2020", "6 Apr 2020", "1 to 2 of 2");
  await app.inspect("jobs/history", page);
  assert.equal((await downloaded(page, "CSV")).length, 3);

  await page.goto(`${FIRM}/engagements`);
  await fill(page, { State: "active", Search: "zoe ipsum" });
  assert.ok((await rows(page)) < 10);
  assert.equal((await downloaded(page, "CSV")).length, (await rows(page)) + 1);
});

test("an editor voids all that a wrong import made, or a selection, with one reason", async () => {
  const page = pages.editor;
  await page.goto(`${FIRM}/changes?action=import`);
  await bring(page, () => page.getByRole("link", { name: /^Imported engagements/ }).click());
  await press(page, "Undo");
  await fill(page, { Reason: "The wrong file" });
  await save(page, "Void them all");
  await says(page, "Voided 2 engagements");

  await page.goto(`${FIRM}/engagements?state=ended&search=anna+ipsum`);
  const count = await rows(page);
  await fill(page, { "Select all on this page": true });
  await press(page, "Void selected");
  await fill(page, { Reason: "Another Anna" });
  await save(page, "Void them all");
  await fill(page, { State: "void" });
  assert.equal(await rows(page), 2 + count);
});

test("the front page shows what needs attention, and an engagement is extended from it", async () => {
  const page = pages.staffing;
  await page.goto(FIRM);
  await says(page, "breaches", "Ending within 30 days", "Waivers that expire");
  await bring(page, () =>
    page
      .getByRole("link", { name: /^Extend / })
      .first()
      .click(),
  );
  await fill(page, { "New last day": "2001-01-01" });
  await press(page, "Extend");
  await says(page, "Choose a day after the present last day");
  await fill(page, { "New last day": "2098-12-31" });
  await press(page, "Extend");
  await says(page, "Extended", "31 Dec 2098");

  await page.goto(FIRM);
  await press(page, "All waivers");
  assert.equal(await rows(page), 3);
});

test("an editor sets the cooling-off of all 128 classes at once, and undoes it on the change itself", async () => {
  const page = pages.editor;
  const lengths = async () => new Set((await get("/policy")).wall.classes.map((one) => one.cooling_off_days));
  await page.goto(`${FIRM}/classes`);
  await press(page, "Set cooling-off of all 128");
  await fill(page, { "Cooling-off, in days": 180 });
  await press(page, "Preview");
  await fill(page, { "Reason for the override": "New terms" });
  await save(page, "Set cooling-off");
  assert.deepEqual(await lengths(), new Set([180]));

  await app.api("PUT", `${FIRM}/users/Later Arrival`, {});
  await page.goto(`${FIRM}/changes`);
  await bring(page, () => page.getByRole("link", { name: /^Set the cooling-off/ }).click());
  await app.inspect("jobs/change", page);
  await press(page, "Undo");
  await press(page, "Undo");
  await says(page, "Undid change");
  assert.deepEqual(await lengths(), new Set([730, undefined, 365]));
  assert.equal((await get("/users/Later Arrival")).active, true);

  await page.goto(`${FIRM}/changes`);
  await bring(page, () => page.getByRole("link", { name: /^Set the cooling-off/ }).click());
  await press(page, "Undo");
  await says(page, "has been changed again since");
});

test("an auditor reads sentences, sees the chain verified, and gets a column for each field", async () => {
  const page = pages.auditor;
  await page.goto(`${FIRM}/changes`);
  await page.getByText("The chain is intact").waitFor();
  await says(page, "Added the person Later Arrival", "Extended ");
  await app.inspect("jobs/audit", page);

  await fill(page, { What: "class" });
  const [header, ...lines] = (await downloaded(page, "CSV")).map((line) => line.slice(1, -1).split('","'));
  assert.equal(lines.length, 128);
  assert.equal(lines[0][header.indexOf("Cooling-off, in days")], "730 → 180");
  assert.ok(!lines.flat().some((cell) => cell.includes("{")));
});

test("a large wall is a map of its classes, and whatever is drawn of it fits", async () => {
  const page = pages.auditor;
  await page.goto(`${FIRM}/map`);
  assert.equal(await page.locator(".map a").count(), 128);
  await bring(page, () => page.locator(".map a").first().click());
  await says(page, "On it now", "Bound by past work");
  await app.inspect("jobs/sides", page);

  await press(page, "In the lattice");
  for (const name of ["class", "person"]) {
    const frame = await page.locator(".lattice").boundingBox();
    const nodes = await page.locator(".node").all();
    assert.ok(nodes.length > 2);
    for (const box of await Promise.all(nodes.map((node) => node.boundingBox()))) {
      assert.ok(box.x >= frame.x && box.x + box.width <= frame.x + frame.width);
      assert.ok(box.y >= frame.y && box.y + box.height <= frame.y + frame.height);
    }
    await app.inspect(`jobs/lattice-${name}`, page);
    await page.goto(`${FIRM}/lattice?subject=Anna+Example`);
  }
});

test("a check of an assigned person is allowed, without a choice of login", async () => {
  const { user, company } = (await get("/engagements?limit=1")).items[0];
  await pages.auditor.goto(`${FIRM}/check?who=${query(user)}&action=read&object=${query(`${company} files`)}`);
  await says(pages.auditor, "Allowed");
});

test("a team is assigned without JavaScript", async () => {
  const page = await app.signIn("plain", { "example-partners": "staffing" }, { javaScriptEnabled: false });
  const { client, free } = await aClient();
  await page.goto(`${FIRM}/companies/assign?of=${query(client)}`);
  await fill(page, { "Add a person": free[0].toLowerCase() });
  await press(page, "Add");
  await press(page, "Assign 1 person");
  await says(page, `Assigned ${free[0]} to ${client}`);
  await page.goBack();
  await says(page, "Assign people to");
});

test("on a phone, Assign and End are on the screen", async () => {
  const page = await app.signIn(
    "mobile",
    { "example-partners": "staffing" },
    { viewport: { width: 380, height: 760 } },
  );
  const { client } = await aClient();
  for (const [path, name] of [
    [`/companies/staffing?of=${query(client)}`, /^Assign (?!people)/],
    [`/companies/staffing?of=${query(client)}&status=engaged`, /^End /],
    ["/engagements?state=active", /^End /],
    ["/users/show?of=Anna+Example", /^End /],
  ]) {
    await page.goto(`${FIRM}${path}`);
    const box = await page.locator("tbody").getByRole("link", { name }).first().boundingBox();
    assert.ok(box.x >= 0 && box.x + box.width <= 380, path);
  }
});

test("no page that staffing is led to has a word of the security administrator's", async () => {
  const words = /subject|label|compartment|working set|revision|fault|would lose|unserved|curl/i;
  const [waiting, seen] = [[FIRM], new Set()];
  for (const path of waiting) {
    const response = await pages.staffing.request.get(path);
    if (!response.headers()["content-type"].startsWith("text/html")) continue;
    const markup = await response.text();
    assert.doesNotMatch(markup.replace(/<[^>]*>/g, " "), words, path);

    for (const [, href] of markup.matchAll(/<a [^>]*href="(\/orgs\/[^"]*)"/g)) {
      const shape = href.replace(/(of|selected|user|company|cursor|sort)=[^&]*/g, "");
      if (!seen.has(shape)) seen.add(shape) && waiting.push(href.replaceAll("&#38;", "&"));
    }
  }
  assert.ok(waiting.length > 25);
});

for (const [look, colorScheme, width] of [
  ["light", "light", 1360],
  ["dark", "dark", 1360],
  ["phone", "light", 380],
]) {
  test(`staffing's pages are clean and accessible: ${look}`, async () => {
    const page = pages.staffing;
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 860 });
    for (const path of [
      "",
      "/map",
      "/engagements",
      "/users/show?of=Bram+Sample",
      "/companies/assign?of=C-1000&selected=E10001&selected=E10002",
      "/search?q=anna",
    ]) {
      await page.goto(`${FIRM}${path}`);
      await app.inspect(`${look}/firm${path.replace(/\W+/g, "-").slice(0, 20)}`, page);
    }
  });
}
