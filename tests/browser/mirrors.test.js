// A mirror from its dry run to its removal, on a real OpenLDAP.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { ROOT, dashboard, fill, press, says } from "./dashboard.js";

const SUFFIX = "dc=firm,dc=test";
const ORG = "/orgs/consultancy";
const folder = mkdtempSync(join(tmpdir(), "openldap-"));
let slapd, url;

function write(ldif, account = `cn=admin,${SUFFIX}`) {
  execFileSync("ldapmodify", ["-x", "-a", "-H", url, "-D", account, "-w", "secret"], { input: ldif, stdio: "pipe" });
}

before(async () => {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address();
  await once(listener.close(), "close");
  url = `ldap://127.0.0.1:${port}`;
  slapd = spawn(join(ROOT, ".ci/openldap"), [folder, port], { stdio: "ignore" });

  for (let tries = 200; ; tries--) {
    try {
      write(`dn: ou=People,${SUFFIX}\nobjectClass: organizationalUnit\n`);
      break;
    } catch (error) {
      if (tries === 0) throw error;
      await setTimeout(100);
    }
  }
  write(`dn: ou=Walls,${SUFFIX}\nobjectClass: organizationalUnit\n`);
  write(`dn: cn=walls,${SUFFIX}\nobjectClass: person\nsn: walls\nuserPassword: Tr0mbone\n`);
  write(`dn: cn=Mary,ou=People,${SUFFIX}\nobjectClass: person\nsn: Mary\n`);
});

after(() => {
  slapd.kill("SIGKILL");
  rmSync(folder, { recursive: true });
});

const app = dashboard(["--demo"], async (app) => {
  await app.api("POST", `${ORG}/engagements`, { user: "Mary", company: "A" });
  await app.api("POST", `${ORG}/engagements`, { user: "Robert", company: "C" });
});

test("an admin tries a mirror, pastes its delegation and saves it", async () => {
  const { page } = app;
  await page.goto(`${ORG}/mirrors`);
  await press(page, "Add mirror");
  await fill(page, {
    Name: "ldap",
    Directory: "OpenLDAP",
    Address: url,
    Account: `cn=walls,${SUFFIX}`,
    Password: "Tr0mbone",
    "Where the people are": `ou=People,${SUFFIX}`,
    "Where the groups go": `ou=Walls,${SUFFIX}`,
    "Find each person by": "Name",
    "In the attribute": "cn",
  });
  await press(page, "Dry run");
  await says(page, "The pass would fail");
  write(await page.locator("pre").innerText(), "cn=config");

  await fill(page, { Password: "Tr0mbone" });
  await press(page, "Dry run");
  await says(page, "Members to add", "Robert matches no entry");
  await app.inspect("mirrors/dry-run");
  await fill(page, { Password: "Tr0mbone" });
  await press(page, "Save");
  await press(page, "Make a pass now");
  await says(page, "A whole pass has been made", `ldap\n${url}`, "a project's folder must not inherit");
});

test("drift, problems and sessions to close are shown", async () => {
  const { page } = app;
  const { items } = await app.api("GET", `${ORG}/mirrors/ldap/groups`);
  write(`dn: ${items[2].dn}\nchangetype: modify\nadd: member\nmember: cn=Mary,ou=People,${SUFFIX}\n`);
  write(`dn: ${items[3].dn}\nchangetype: delete\n`);
  await press(page, "Make a pass now");
  await says(page, "behind", "The group was deleted, or moved", "Close their sessions", "Drift");

  for (const [look, colorScheme, width] of [
    ["phone", "dark", 380],
    ["light", "light", 1360],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 860 });
    for (const path of ["", "/companies/report?of=C", "/mirrors/resume?of=ldap", "/mirrors"]) {
      await page.goto(`${ORG}${path}`);
      await app.inspect(`mirrors/${look}${path.replace(/\W+/g, "-")}`);
    }
  }
  await press(page, "Resume");
  await press(page, "Resume");
  await press(page, "Make a pass now");
  assert.equal((await app.api("GET", `${ORG}/mirrors/ldap`)).behind, false);
});

test("a mirror whose directory is down is removed only with a reason", async () => {
  const { page } = app;
  slapd.kill("SIGKILL");
  await press(page, "Remove");
  await press(page, "Remove mirror");
  await says(page, "4 groups could not be emptied");
  await app.inspect("mirrors/remove");
  await fill(page, { "Reason for the override": "The directory is retired" });
  await press(page, "Remove mirror");
  await says(page, "4 groups may still have members", "No mirror yet");
});
