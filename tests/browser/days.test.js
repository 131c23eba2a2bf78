// Days are the firm's, with the last one included: on pages, in downloads, in notes and in errors.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { dashboard, fill, press, save, says } from "./dashboard.js";
import { dayIn, lacks, smallFirm } from "./small-firm.js";

const app = dashboard();
const MARCH = { starts_at: "2025-02-28T23:00:00Z", ends_at: "2025-03-31T22:00:00Z" };

async function downloaded(page, name) {
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name, exact: true }).click(),
  ]);
  return readFileSync(await download.path());
}

test("every page, and the refusal that a program passes on, has March's work from the 1st through the 31st", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "march");
  const { id } = await firm.assign("Ann", "Alder Bank", MARCH);

  for (const path of [
    "/engagements",
    `/engagements/show?of=${id}`,
    "/users/show?of=Ann",
    "/companies/history?of=Alder+Bank",
    "/companies/report?of=Alder+Bank",
  ]) {
    await page.goto(`${firm.home}${path}`);
    await says(page, "1 Mar 2025", "31 Mar 2025");
    await lacks(page, "28 Feb 2025", "1 Apr 2025", ":00Z");
  }

  const [bar] = (await firm.get("/users/Ann/history")).bars;
  const [lastDay] = bar.message.match(/through \d+ Mar 2125$/);
  await page.goto(`${firm.home}/users/show?of=Ann`);
  await says(page, lastDay);
});

test("a download of engagements has their numbers, states and days, and imports again unchanged", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "download");
  const { id } = await firm.assign("Ann", "Alder Bank", MARCH);
  await firm.assign("Ann", "Cedar Oil", { prior: true });
  await firm.assign("Ann", "Project Wren", { ends_at: "2098-12-31T23:00:00Z" });
  await firm.assign("Cy", "Cedar Oil", { starts_at: "2097-01-01T09:30:00Z" });
  for (const terms of [{}, { starts_at: "2097-12-31T23:00:00Z" }]) {
    const work = await firm.assign("Bob", "Birch Bank", terms);
    await firm.post(`/engagements/${work.id}/end`, {});
  }
  const mistake = await firm.assign("Bob", "Cedar Oil");
  await firm.post(`/engagements/${mistake.id}/void`, { reason: "A slip" });
  await firm.put("/users/Cy", { external_id: String(id) });

  await page.goto(`${firm.home}/engagements`);
  const files = [await downloaded(page, "CSV"), await downloaded(page, "Excel")];
  assert.ok(String(files[0]).includes(`"${id}","Ann","Alder Bank","ended","2025-03-01","2025-03-31"`));

  for (const body of files) {
    const address = `${app.url}/api/v1${firm.home}/imports/engagements`;
    const answer = await fetch(address, { method: "POST", headers: { authorization: `Bearer ${app.token}` }, body });
    const receipt = await answer.json();
    assert.equal(receipt.changed, false, JSON.stringify(receipt));
    assert.doesNotMatch(JSON.stringify(receipt), /another start|ended already/);
  }
});

test("a report says when the records begin, leaves out what starts after it, and refuses the future", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "report");
  await firm.assign("Ann", "Alder Bank", MARCH);
  await firm.assign("Bob", "Alder Bank", { starts_at: "2025-12-31T23:00:00Z" });

  await page.goto(`${firm.home}/companies/report?of=Alder+Bank&from=2025-01-01&to=2025-12-31`);
  await says(page, "Ann", "The records begin on", "through 31 Dec 2025");
  await lacks(page, "Bob");

  await page.goto(`${firm.home}/companies/report?of=Alder+Bank&from=${dayIn(2)}`);
  await says(page, "The start is in the future");
  await app.inspect("days/report-of-the-future");
});

test("past work may end today, and its first day is today or unknown, as was typed", async () => {
  const firm = await smallFirm(app, "past");
  const page = await app.signIn("Hana", { past: "staffing" });
  for (const [user, firstDay] of [
    ["Ann", ""],
    ["Bob", dayIn(0)],
  ]) {
    await page.goto(`${firm.home}/users/show?of=${user}`);
    await press(page, "Record past work");
    await says(page, "For past work, it means that the day is unknown");
    await fill(page, { Client: "Alder Bank", "First day": firstDay, "Last day": dayIn(0) });
    await save(page, "Save engagement");
    await says(page, "past work");

    const { engagements, barred } = await firm.get(`/users/${user}/history`);
    assert.equal(engagements[0].starts_at === null, firstDay === "");
    assert.deepEqual(barred, ["Birch Bank"]);
  }
});
