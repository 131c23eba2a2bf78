// Families, projects, screens, requests, mail and the report, at the demo firm.

import assert from "node:assert/strict";
import { test } from "node:test";
import { dashboard, fill, press, save, says } from "./dashboard.js";
import { startMailSink } from "./mail-sink.js";

const FIRM = "/orgs/example-partners";
const mail = await startMailSink();
const pages = {};
const app = dashboard(["--demo-firm", "--smtp-url", mail.url, "--mail-from", "walls@example.com"], async (app) => {
  for (const [name, role] of Object.entries({ Hana: "staffing", Eli: "editor", Eva: "editor", Aud: "auditor" }))
    pages[name] = await app.signIn(name, { "example-partners": role });
  await app.api("PUT", "/operators/Eva", { email: "eva@example.com", roles: { "example-partners": "editor" } });
});

const get = (path) => app.api("GET", `${FIRM}${path}`);
const query = (name) => encodeURIComponent(name);
const linkIn = (message) => message.body.match(/http:\S+/)[0];
const mayRead = async (user, object) =>
  (await app.api("POST", `${FIRM}/check`, { user, action: "read", object })).allowed;

test(
  "from a refusal through a request, its approval and the mail to an allowed check and the report",
  { timeout: 120_000 },
  async () => {
    await pages.Eli.goto(`${FIRM}/settings`);
    await fill(pages.Eli, { "Two-person rule": true, "Acknowledge first": true });
    await save(pages.Eli, "Save settings");

    const client = (await get("/companies/C-1050")).name;
    const { name } = (await get("/companies/C-1050/candidates?status=barred")).items[0];
    const staffing = pages.Hana;
    await staffing.goto(`${FIRM}/companies/assign?of=${query(client)}&selected=${query(name)}`);
    await says(staffing, `${name} is barred from ${client}`);
    await press(staffing, `Ask for an exception on ${client} for ${name}`);
    await fill(staffing, { Reason: "Both clients consented" });
    await press(staffing, "Preview");
    await app.inspect("walls/ask", staffing);
    await press(staffing, "Send for approval");
    await says(staffing, "Sent for approval", "Someone else must approve it");

    await pages.Eva.goto(linkIn(await mail.nextFor("eva@example.com", /waits for approval/)));
    await says(pages.Eva, "operator Hana", "Both clients consented", `${name} at ${client}`);
    await app.inspect("walls/approve", pages.Eva);
    await press(pages.Eva, "Approve");
    await says(pages.Eva, "Approved, and done");
    assert.equal(await mayRead(name, `${client} files`), false);

    const notice = await mail.nextFor((await get(`/users/${query(name)}`)).email, new RegExp(client));
    const consultant = await app.open({ viewport: { width: 380, height: 760 } });
    await consultant.goto(linkIn(notice));
    await says(consultant, `You are assigned to ${client}`, "tell Compliance that day");
    await app.inspect("walls/notice", consultant);
    assert.equal(await mayRead(name, `${client} files`), false);
    await press(consultant, "I have read this, and will keep to it");
    assert.equal(await mayRead(name, `${client} files`), true);

    const auditor = pages.Aud;
    await auditor.goto(`${FIRM}/companies/staffing?of=${query(client)}`);
    await press(auditor, "Report");
    await fill(auditor, { "Reasons and notes": "yes" });
    await says(auditor, name, "Both clients consented", "operator Eva", "through the notice's link");
    await auditor.emulateMedia({ media: "print", colorScheme: "dark" });
    assert.equal(await auditor.getByRole("navigation").isVisible(), false);
    await auditor.setViewportSize({ width: 794, height: 1123 });
    await app.inspect("walls/report-printed", auditor);
    assert.ok((await auditor.pdf()).length > 10_000);
  },
);

test("staffing screens someone and never sees why again, and one editor cannot lift it alone", async () => {
  const staffing = pages.Hana;
  await staffing.goto(`${FIRM}/screens/new`);
  await fill(staffing, { Person: "Uma Lorem", Client: "Figment Industries", Reason: "Her brother owns it" });
  await save(staffing, "Place screen");
  await says(staffing, "Screens", "a screen on Figment Industries");
  assert.ok(!(await staffing.content()).includes("brother"));

  await pages.Eli.goto(`${FIRM}/screens`);
  await says(pages.Eli, "Her brother owns it");
  await press(pages.Eli, "Lift Figment Industries for Uma Lorem");
  await fill(pages.Eli, { Reason: "He has sold it" });
  await save(pages.Eli, "Send for approval");
  assert.equal(await pages.Eli.getByRole("button", { name: "Approve" }).count(), 0);

  await pages.Eva.goto(pages.Eli.url());
  await fill(pages.Eva, { Note: "Not yet" });
  await press(pages.Eva, "Decline");
  assert.equal((await get("/screens?user=Uma+Lorem")).items[0].in_force, true);
});

test("an editor adds a project and a parent, and staffing closes a project", async () => {
  const editor = pages.Eli;
  await editor.goto(`${FIRM}/projects`);
  await press(editor, "Add project");
  await fill(editor, { Name: "Project Quince", Client: "C-1100" });
  await save(editor, "Save project");
  await says(editor, "Project Quince", "Project Heron");

  await editor.goto(`${FIRM}/companies/edit?of=Chimera+Group`);
  await fill(editor, { Parent: "C-1004" });
  await press(editor, "Preview");
  await says(editor, "its own ancestor");

  const [{ user }] = (await get("/engagements?company=Project+Heron")).items;
  assert.equal(await mayRead(user, "Project Heron data room"), true);
  await pages.Hana.goto(`${FIRM}/projects`);
  await press(pages.Hana, "Close Project Heron");
  await press(pages.Hana, "Close project");
  assert.equal(await mayRead(user, "Project Heron data room"), false);
});

for (const [look, colorScheme, width] of [
  ["light", "light", 1360],
  ["dark", "dark", 1360],
  ["phone", "light", 380],
]) {
  test(`the wall's further pages are clean and accessible: ${look}`, async () => {
    const page = pages.Eva;
    const [{ id }] = (await get("/notices?acknowledged=false&company=Project+Kestrel")).items;
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 860 });
    for (const path of [
      "",
      "/projects",
      "/screens",
      "/notices",
      `/notices/show?of=${id}`,
      "/requests?all=yes",
      "/requests/show?of=1",
      "/companies/staffing?of=Chimera+Group",
      "/companies/report?of=Project+Kestrel",
    ]) {
      assert.equal((await page.goto(`${FIRM}${path}`)).status(), 200, path);
      await app.inspect(`${look}/walls${path.replace(/\W+/g, "-").slice(0, 14)}`, page);
    }
  });
}
