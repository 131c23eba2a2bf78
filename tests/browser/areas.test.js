import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { ROOT, bring, dashboard, fill, press, save, says, settled } from "./dashboard.js";

const app = dashboard([], (app) => app.api("PUT", "/orgs/kestrel/policy", COMPANY));
const COMPANY = JSON.parse(readFileSync(join(ROOT, "examples/kestrel.json"), "utf8"));

/** Every team that a person is in, as a roster would list them. */
function teamsOf(person) {
  const isIn = ({ members = [], includes = [] }) =>
    members.includes(person) || COMPANY.teams.some((team) => includes.includes(team.name) && isIn(team));
  return COMPANY.teams.filter(isIn).map((team) => team.name);
}

function areaOf(object) {
  return { read: [], write: [], ...COMPANY.areas.find((area) => area.name === object.area) };
}

function csv(name, rows) {
  const lines = rows.map((row) => row.map((cell) => `"${cell}"`).join(","));
  return { name, mimeType: "text/csv", buffer: Buffer.from(lines.join("\n")) };
}

async function showsNoLabelInNumbers(page) {
  const text = await page.getByRole("main").innerText();
  assert.doesNotMatch(text, /mls\/\d|\d\+\d|\b0: ?\d|compartment \d|Compartment\t/i, page.url());
}

async function upload(page, file) {
  await bring(page, () => page.getByLabel("File", { exact: true }).setInputFiles(file));
  await showsNoLabelInNumbers(page);
  await app.inspect(`areas/import-${file.name}`);
  await bring(page, () => page.getByRole("button", { name: "Import" }).click());
  await says(page, "The file was imported.");
  await showsNoLabelInNumbers(page);
}

async function allowed(slug, check) {
  return (await app.api("POST", `/orgs/${slug}/check`, check)).allowed;
}

test("from an empty organization, a roster and a folder list to the policy and its bundle", async () => {
  const { page } = app;
  await page.goto("/new");
  await fill(page, { "Short name": "fresh", "Folders, by who needs them: teams and areas": true });
  await app.inspect("areas/new");
  await press(page, "Create organization");

  await bring(page, () => page.getByRole("link", { name: "Import your roster" }).click());
  const people = COMPANY.users.map(({ name }) => [name, teamsOf(name).join("; ")]);
  await upload(page, csv("roster", [["Name", "Teams"], ...people]));

  await page.goto("/orgs/fresh");
  await bring(page, () => page.getByRole("link", { name: "Import your folders" }).click());
  const row = (it) => [it.name, it.kind, it.path, areaOf(it).read.join(", "), areaOf(it).write.join(", ")];
  await upload(page, csv("folders", [["Name", "Kind", "Path", "Readers", "Writers"], ...COMPANY.objects.map(row)]));

  // A roster does not say which team is within which, so the grid offers that.
  await page.goto("/orgs/fresh/teams");
  await says(page, "since Engineering is not within Employees.");
  await app.inspect("areas/remedies");
  const harmless = page.locator(".remedy", { hasText: "All of its people are in that team already." });
  while ((await harmless.count()) > 0) await bring(page, () => harmless.first().getByRole("checkbox").click());
  await showsNoLabelInNumbers(page);
  await press(page, "Save the grid");
  await says(page, "Saved the grid.");

  for (const { name: user } of COMPANY.users) {
    const teams = teamsOf(user);
    const has = (list) => list.some((team) => teams.includes(team));
    const stored = (await app.api("GET", "/orgs/fresh/objects?limit=100")).items;
    const checks = stored.flatMap(({ name, area }) => [
      { user, action: "read", object: name },
      { user, action: "write", object: name, area },
    ]);
    const expected = stored.flatMap(({ name }) => {
      const { read, write } = areaOf(COMPANY.objects.find((object) => object.name === name));
      return [has(read) || has(write), has(write)];
    });
    const { results } = await app.api("POST", "/orgs/fresh/check/batch", { checks });
    assert.deepEqual(
      results.map((answer) => answer.allowed),
      expected,
      user,
    );
  }

  for (const path of [
    "",
    "/teams",
    "/users",
    "/objects",
    "/subjects",
    "/lattice",
    "/findings",
    "/changes",
    "/freebsd",
  ]) {
    await page.goto(`/orgs/fresh${path}`);
    await showsNoLabelInNumbers(page);
  }
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "Download bundle" }).click(),
  ]);
  assert.match(gunzipSync(readFileSync(await download.path())).toString(), /\/data\/Company\/Website/);
});

test("the lattice follows the cells, and one preview saves them all", async () => {
  const { page } = app;
  await page.goto("/orgs/kestrel/teams");
  await says(
    page,
    "While working in Falcon work, people cannot read Staff commons, since Falcon is not within Employees.",
  );
  const edges = () => page.locator(".lattice .edge").evaluateAll((all) => all.map((edge) => edge.outerHTML).join());
  const before = await edges();

  await fill(page, { "Sales in Engineering work": "R", "Finance in Commercial terms": "–" });
  assert.notEqual(await edges(), before);
  await says(
    page,
    "Nothing is saved yet",
    "people in Sales gain",
    "people in Finance lose",
    "Sales can now read Engineering work.",
  );
  await showsNoLabelInNumbers(page);
  await app.inspect("areas/grid-preview");

  // Someone else changes another cell of the same row meanwhile.
  await app.api("PUT", "/orgs/kestrel/areas/Engineering work", { read: ["HR"], write: ["Engineering"] });
  await press(page, "Save the grid");
  await says(page, "Not saved yet");
  await press(page, "Save the grid");
  assert.deepEqual((await app.api("GET", "/orgs/kestrel/areas/Engineering work")).read, ["HR", "Sales"]);
  assert.deepEqual((await app.api("GET", "/orgs/kestrel/areas/Commercial terms")).read, ["Sales"]);
});

test("people are moved, and a team and an area are split, each in one action", async () => {
  const { page } = app;
  const [mover, leaver] = COMPANY.teams.find((team) => team.name === "Manufacturing").members;
  const [folder] = COMPANY.objects.filter((it) => it.area === "Manufacturing work").map((it) => it.name);

  await page.goto("/orgs/kestrel/teams");
  await press(page, "Manufacturing");
  await press(page, "Move people");
  await fill(page, { Into: "Sales", [mover]: true });
  await says(page, `${mover} in Manufacturing loses`);
  await app.inspect("areas/move");
  await press(page, "Move");
  assert.equal(await allowed("kestrel", { user: mover, action: "read", object: folder }), false);

  await press(page, "Manufacturing");
  await press(page, "Split");
  await fill(page, { "New team": "Assembly", [leaver]: true, "Manufacturing work": false });
  await save(page, "Split team");
  assert.equal(await allowed("kestrel", { user: leaver, action: "read", object: folder }), false);

  await press(page, "Manufacturing work");
  await press(page, "Split");
  await fill(page, { "New area": "Assembly notes", [folder]: true });
  await page.getByRole("group", { name: "Written by" }).getByLabel("Assembly", { exact: true }).check();
  await settled(page);
  await save(page, "Split area");
  assert.equal(
    await allowed("kestrel", { user: leaver, action: "write", object: folder, area: "Assembly notes" }),
    true,
  );
});

test("the pages of teams and areas are accessible, and an auditor changes nothing there", async () => {
  const paths =
    `/teams /teams/edit?of=Falcon /teams/split?of=Falcon /areas/edit?of=Pay /areas/split?of=Pay /users /objects
    /users/show?of=Zed+Invented /objects/edit?of=Website /lattice /findings /freebsd
    /check?who=Zed+Invented&action=all&object=Website&area=Falcon+work`.split(/\s+/);
  for (const [look, colorScheme, width] of [
    ["dark", "dark", 380],
    ["light", "light", 1360],
  ]) {
    await app.page.emulateMedia({ colorScheme });
    await app.page.setViewportSize({ width, height: 860 });
    for (const path of paths) {
      assert.equal((await app.page.goto(`/orgs/kestrel${path}`)).status(), 200, path);
      await showsNoLabelInNumbers(app.page);
      await app.inspect(`areas/${look}${path.split("?")[0].replaceAll("/", "-")}`);
    }
  }

  const page = await app.signIn("auditor", { kestrel: "auditor" });
  await page.goto("/orgs/kestrel/teams");
  await says(page, "Falcon is not within Employees");
  assert.equal(
    await page.locator("main :is(select, [type=checkbox]:not([data-numbers])):enabled, main .buttons").count(),
    0,
  );
});

test("an object that is moved into an area keeps its integrity", async () => {
  const { page } = app;
  await app.api("PUT", "/orgs/both/policy", {
    policies: ["biba", "mls"],
    teams: [{ name: "Staff" }],
    areas: [{ name: "Commons", write: ["Staff"] }],
    objects: [{ name: "Memo", label: "biba/7,mls/low" }],
  });
  for (const change of [{ Area: "Commons" }, { Kind: "file" }]) {
    await page.goto("/orgs/both/objects/edit?of=Memo");
    await fill(page, change);
    await save(page, "Save object");
  }
  const { area, kind, label } = await app.api("GET", "/orgs/both/objects/Memo");
  assert.deepEqual([area, kind, label], ["Commons", "file", "biba/7"]);
});
