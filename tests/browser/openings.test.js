// What a write opens comes first on the page, and what is saved or approved is what was seen.

import assert from "node:assert/strict";
import { test } from "node:test";
import { dashboard, fill, press, save, says } from "./dashboard.js";

const FIRM = "/orgs/firm";
const folder = (name, path, companies) => ({ name, kind: "folder", path, companies });
const pages = {};
const app = dashboard([], async (app) => {
  await app.api("PUT", `${FIRM}/policy`, {
    users: [{ name: "Mary" }, { name: "Cy" }, { name: "Bo" }],
    objects: [folder("Public", "/data", []), folder("Gamma files", "/data/Gamma", ["Gamma"])],
    wall: {
      two_person: true,
      classes: [{ name: "Banks", cooling_off_days: 90 }],
      companies: ["Alpha", "Gamma"].map((name) => ({ name, classes: ["Banks"] })),
    },
  });
  await assign("Mary");
  for (const [name, role] of Object.entries({ Hana: "staffing", Eli: "editor", Eva: "editor" }))
    pages[name] = await app.signIn(name, { firm: role });
});

const assign = (user) => app.api("POST", `${FIRM}/engagements`, { user, company: "Alpha" });
const firstNotice = (page) => page.locator(".preview .notice").first().innerText();

test("deleting a barred client's folder is said first, needs a request, and is approved as it was seen", async () => {
  const { Eli, Eva } = pages;
  await Eli.goto(`${FIRM}/objects/delete?of=Gamma+files`);
  assert.match(await firstNotice(Eli), /\/data\/Gamma no longer belongs to Gamma.*Mary is barred/);
  await app.inspect("openings/delete", Eli);
  await Eli.locator("[name=propose]").fill("The files were archived");
  await press(Eli, "Send for approval");

  await Eva.goto(Eli.url());
  await assign("Cy");
  await press(Eva, "Approve");
  assert.match(await firstNotice(Eva), /Mary and Cy are barred/);
  await app.inspect("openings/request-changed", Eva);
  assert.deepEqual(
    app.errors.splice(0).filter((error) => !error.includes("409")),
    [],
  );

  await press(Eva, "Approve");
  await says(Eva, "Approved, and done");
});

test("staffing ends a leaver's work from the overview", async () => {
  const { Hana } = pages;
  await app.api("PUT", `${FIRM}/users/Cy`, { active: false });
  await Hana.goto(FIRM);
  await app.inspect("openings/overview", Hana);
  await press(Hana, "1 engagement");
  await app.inspect("openings/leavers", Hana);
  await press(Hana, "End all such engagements");
  await save(Hana, "End engagement");

  const { engagements } = await app.api("GET", `${FIRM}/users/Cy/history`);
  assert.equal(engagements[0].status, "ended");
});

test("staffing books someone for after their bar lapses", async () => {
  const { Hana } = pages;
  const { id } = await assign("Bo");
  await app.api("POST", `${FIRM}/engagements/${id}/end`, {});

  await Hana.goto(`${FIRM}/companies/assign?of=Gamma&selected=Bo`);
  await says(Hana, "Bo is barred from Gamma", "can be booked with a first day of");
  await app.inspect("openings/barred-until", Hana);
  await fill(Hana, { "First day": "2098-03-01" });
  await press(Hana, "Check again");
  await press(Hana, "Assign 1 person");

  const { engagements } = await app.api("GET", `${FIRM}/users/Bo/history`);
  assert.equal(engagements.at(-1).status, "scheduled");
});
