// What pages say of the wall is what holds now, and a client's report tells nobody else's business.

import assert from "node:assert/strict";
import { test } from "node:test";
import { dashboard, fill, press, says } from "./dashboard.js";
import { startMailSink } from "./mail-sink.js";
import { lacks, smallFirm } from "./small-firm.js";

const mail = await startMailSink();
const app = dashboard(["--smtp-url", mail.url, "--mail-from", "walls@example.com"]);
const rowOf = (page, text) => page.getByRole("row").filter({ hasText: text });

test("a client has one count of its people: with its projects' teams, and without leavers or breaches", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "count");
  await firm.assign("Ann", "Project Wren");
  await firm.assign("Bob", "Alder Bank");
  await firm.put("/users/Bob", { active: false });
  await firm.assign("Cy", "Alder Bank", { ends_at: "2098-12-31T23:00:00Z" });
  await firm.post("/screens", { user: "Cy", company: "Alder Bank", reason: "Shares" });

  await page.goto(`${firm.home}/companies`);
  assert.equal(await rowOf(page, "Alder Bank").locator(".figure").first().innerText(), "1");
  await page.goto(`${firm.home}/companies/staffing?of=Alder+Bank&status=engaged`);
  assert.match(await page.getByRole("link", { name: "On it" }).innerText(), /On it\s+1/);
  await says(page, "Ann", "through Project Wren", "yet to acknowledge");
  await app.inspect("standing/team");
  await page.goto(`${firm.home}/classes/show?of=Banks`);
  assert.equal(await page.locator("h3 .count").first().innerText(), "1");

  await page.goto(`${firm.home}/users`);
  for (const name of ["Bob", "Cy"]) assert.doesNotMatch(await rowOf(page, name).innerText(), /Alder/);
  await page.goto(`${firm.home}/users/show?of=Bob`);
  await says(page, "nobody");
  await page.goto(`${firm.home}/companies/history?of=Alder+Bank`);
  assert.match(await rowOf(page, "Cy").innerText(), /in breach/);
});

test("a closed project says so, offers nobody, and opens again with an assignment", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "closed");
  await firm.assign("Ann", "Project Wren");
  await page.goto(`${firm.home}/projects`);
  await press(page, "Close Project Wren");
  await press(page, "Close project");
  assert.match(await rowOf(page, "Project Wren").innerText(), /closed/);

  await press(page, "Project Wren");
  await says(page, "This project is closed", "Ann");
  await lacks(page, "Free", "Bob");
  await app.inspect("standing/closed-project");
  await press(page, "Reopen");
  await says(page, "Assigning someone opens it again");
});

test("Assign people shows the true bars beside a faulty date", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "faulty");
  await page.goto(`${firm.home}/companies/assign?of=Alder+Bank&selected=Ann`);
  await fill(page, { "First day": "2098-02-01", "Last day": "2098-01-01" });
  await press(page, "Assign 1 person");
  await says(page, "The last day cannot come before the first", "This bars them from Birch Bank");
});

test("each notice says whether its mail is sent, waits or was refused, and can be sent again", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "mail");
  await firm.put("/users/Cy", { email: "nobody@example.com" });
  for (const user of ["Ann", "Bob", "Cy"]) await firm.assign(user, "Cedar Oil");
  const comesToSay = async (user, words) => {
    do await page.goto(`${firm.home}/notices`);
    while (!words.test(await rowOf(page, user).innerText()));
  };

  await comesToSay("Ann", /sent/);
  await comesToSay("Bob", /waiting\s+They have no e-mail address/);
  await comesToSay("Cy", /refused\s.*550.*No such mailbox/);
  await app.inspect("standing/notices");

  await firm.put("/users/Bob", { email: "bob@example.com" });
  await mail.nextFor("bob@example.com", /Cedar Oil/);
  await comesToSay("Bob", /sent/);
  await press(page, "Open Bob at Cedar Oil");
  await app.inspect("standing/notice");
  await press(page, "Send again");
  await mail.nextFor("bob@example.com", /Reminder.*Cedar Oil/);
});

test("a client's report has free text only if asked for, and nothing of past work", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "discreet");
  await firm.assign("Ann", "Birch Bank", { prior: true });
  await firm.post("/waivers", { user: "Ann", company: "Alder Bank", reason: "Birch Bank consented" });
  const { id } = await firm.assign("Ann", "Alder Bank");
  await firm.post(`/notices/${id}/acknowledge`, { note: "Filed with Birch Bank's letter" });
  await firm.post("/engagements?propose=Declared", { user: "Cy", company: "Alder Bank", prior: true });
  await page.goto(`${firm.home}/requests/show?of=1`);
  await press(page, "Approve");

  await page.goto(`${firm.home}/companies/report?of=Alder+Bank`);
  await says(page, "Ann");
  await lacks(page, "Birch", "Cy", "operator Ada");
  await fill(page, { "Reasons and notes": "yes" });
  await says(page, "Birch Bank consented", "Filed with Birch Bank's letter");
  await app.inspect("standing/report-with-notes");
});

test("a notice says what holds now, after a revoked waiver, an end or a lifted screen", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "now");
  await firm.assign("Bob", "Birch Bank", { prior: true });
  const waiver = await firm.post("/waivers", { user: "Bob", company: "Alder Bank", reason: "Consent" });
  const work = await firm.assign("Bob", "Alder Bank");
  const screen = await firm.post("/screens", { user: "Cy", company: "Cedar Oil", reason: "Shares" });
  const links = new Map((await firm.get("/notices")).items.map(({ id, link }) => [id, link]));

  /** What the notice's link, its page for staffing and the API all list as open and as closed. */
  const agree = async ({ id }, headline, open, closed) => {
    for (const address of [links.get(id), `${firm.home}/notices/show?of=${id}`]) {
      await page.goto(address);
      await says(page, headline);
      assert.deepEqual(await page.locator("section .badge.good").allInnerTexts(), open);
      assert.deepEqual(await page.locator("section .badge.bad").allInnerTexts(), closed);
    }
    const text = await firm.get(`/notices/${id}`);
    assert.deepEqual([text.open, text.closed], [open, closed]);
  };

  await agree(work, "You are assigned to Alder Bank", ["Alder Bank"], ["Birch Bank"]);
  await app.api("DELETE", `${firm.home}/waivers/${waiver.id}`);
  await agree(work, "but it is closed to you now", [], ["Alder Bank", "Birch Bank"]);
  await firm.post(`/engagements/${work.id}/end`, {});
  await agree(work, "You are no longer assigned to Alder Bank", [], ["Alder Bank", "Birch Bank"]);

  await agree(screen, "You are screened from Cedar Oil", [], ["Cedar Oil"]);
  await firm.post(`/screens/${screen.id}/lift`, { reason: "Sold" });
  await agree(screen, "This screen from Cedar Oil has ended", [], []);
});

test("a screen from a project that they were never on names its client, and says what to do", async () => {
  const { page } = app;
  const firm = await smallFirm(app, "unnamed");
  const { id } = await firm.post("/screens", { user: "Ann", company: "Project Wren", reason: "Shares" });
  const message = await mail.nextFor("ann@example.com", /screen from a project of Alder Bank/);
  assert.doesNotMatch(JSON.stringify(message), /Wren/);
  assert.match(message.body, /Ask whoever assigns you/);

  await page.goto((await firm.get(`/notices/${id}`)).link);
  await says(page, "You are screened from a project of Alder Bank", "Ask whoever assigns you");
  assert.doesNotMatch(await page.content(), /Wren/);

  await page.goto(`${firm.home}/notices/show?of=${id}`);
  await page.emulateMedia({ media: "print" });
  await lacks(page, "Wren");
  await page.emulateMedia({ media: null });
});
