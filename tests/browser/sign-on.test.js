// Signing in through a real OpenID provider on loopback.
import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, test } from "node:test";

import Provider from "oidc-provider";

import { PASSWORD, dashboard, fill, press, says } from "./dashboard.js";

const PEOPLE = {
  ada: { name: "Ada Admin", groups: ["Admins"] },
  hal: { name: "Hal", groups: ["HR"] },
  mary: { name: "Mary", email: "mary@example.com", email_verified: true, groups: [] },
  nobody: { name: "Nobody", email: "nobody@example.com", email_verified: true },
};

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://127.0.0.1:${server.address().port}`;
let signingIn;
after(() => server.close());

function startProvider(url) {
  const provider = new Provider(issuer, {
    clients: [{ client_id: "latticegate", client_secret: "s3cret", redirect_uris: [`${url}/login/oidc/callback`] }],
    claims: { email: ["email", "email_verified"], profile: ["name"], groups: ["groups"] },
    pkce: { required: () => true },
    // Its own pages load a font from the internet, so the test says who signs in.
    features: { devInteractions: { enabled: false } },
    findAccount: (_, id) => ({ accountId: id, claims: () => ({ sub: id, ...PEOPLE[id] }) }),
  });

  const serve = provider.callback();
  server.on("request", async (request, response) => {
    if (!request.url.startsWith("/interaction/")) return serve(request, response);

    const { params } = await provider.interactionDetails(request, response);
    const grant = new provider.Grant({ accountId: signingIn, clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    const result = { login: { accountId: signingIn }, consent: { grantId: await grant.save() } };
    await provider.interactionFinished(request, response, result);
  });
}

const flags = `--demo --oidc-issuer ${issuer} --oidc-client-id latticegate --oidc-client-secret s3cret --oidc-admin-group Admins`;
const app = dashboard(flags.split(" "), (app) => startProvider(app.url));

async function signOn(person, path = "/", options = {}) {
  signingIn = person;
  const page = await app.open(options);
  await page.goto(path);
  await app.inspect("sign-on/start", page);
  await press(page, "Sign in with your firm's account");
  return page;
}

test("an admin signs on, gives a group its role, and finds what to paste into the directory", async () => {
  const page = await signOn("ada", "/sign-in");
  await says(page, `${app.url}/login/oidc/callback`);
  await press(page, "Give a group a role");
  await fill(page, { Group: "HR", Organization: "consultancy", Role: "staffing" });
  await press(page, "Save role");
  await app.inspect("sign-on/settings", page);

  await page.goto("/orgs/consultancy/directory");
  await says(page, `${app.url}/scim/v2/consultancy`, "never");
  await press(page, "Create its token");
  await press(page, "Create token");
  const made = await fetch(`${app.url}/scim/v2/consultancy/Groups`, {
    method: "POST",
    headers: { authorization: `Bearer ${await page.locator("pre").innerText()}` },
    body: JSON.stringify({ displayName: "Partners" }),
  });
  assert.equal(made.status, 201);

  await page.goto("/orgs/consultancy/directory");
  await says(page, "Partners");
  assert.equal(await page.locator(".facts time").count(), 1);
  await app.inspect("sign-on/directory", page);
});

test("a consultant sees their own page, acknowledges, and asks for work that staffing approves", async () => {
  await app.api("PUT", "/orgs/consultancy/users/Mary", { email: "mary@example.com" });
  await app.api("POST", "/orgs/consultancy/engagements", { user: "Mary", company: "A" });

  const page = await signOn("mary", "/", { viewport: { width: 380, height: 800 } });
  await says(page, "You are assigned to A", "Your work for a competitor");
  await app.inspect("sign-on/own-phone", page);
  await page.setViewportSize({ width: 1360, height: 860 });
  await press(page, "I have read this, and will keep to it");
  await press(page, "Ask for an assignment");
  await fill(page, { Client: "B", "Note for the approver": "They asked for me" });
  await app.inspect("sign-on/ask", page);
  await press(page, "Send for approval");
  await says(page, "waiting");

  const staffing = await signOn("hal", "/orgs/consultancy/requests/show?of=1");
  await says(staffing, "Mary asks to work for B");
  await press(staffing, "Approve");
  await page.reload();
  await says(page, "approved");
  await app.inspect("sign-on/own", page);
});

test("a consultant declares past work, withdraws a slip, and sees what staffing made of the rest", async () => {
  const page = await signOn("mary", "/me");
  await app.api("PUT", "/orgs/consultancy/companies/Delta Shipping", {});
  await press(page, "Declare past work");
  await page.getByLabel("Client").pressSequentially("delt");
  await page.getByRole("option", { name: "Delta Shipping" }).click();
  await fill(page, { "Last day": "2020-06-30", "Note for the approver": "A slip" });
  await press(page, "Send for approval");
  await press(page, "Withdraw request 2");
  await says(page, "withdrawn");

  await press(page, "Declare past work");
  await fill(page, { Client: "Faraway Trust", "Last day": "2020-06-30", "Note for the approver": "My last firm's" });
  await press(page, "Send for approval");

  const staffing = await signOn("hal", "/orgs/consultancy/requests");
  await press(staffing, "#3 Record past work: Mary at Faraway Trust");
  await says(staffing, "No stored company is named “Faraway Trust”");
  assert.equal(await staffing.getByRole("button", { name: "Approve" }).count(), 0);
  await fill(staffing, { "Add it as an outside party": true, Banks: true });
  await press(staffing, "Preview");
  await app.inspect("sign-on/declaration", staffing);
  await press(staffing, "Approve");

  // Her own bank is a rival of that one, so it is no longer among her clients.
  await page.reload();
  await says(page, "Your past work", "Faraway Trust", "You are assigned to A, but it is closed to you now");
  const clients = page.locator("section", { hasText: "Your clients" }).locator("tbody td:first-child");
  assert.deepEqual(await clients.allInnerTexts(), ["B"]);
  await app.inspect("sign-on/own-in-breach", page);
});

test("anyone else is refused", async () => {
  await says(await signOn("nobody"), "no active user is nobody@example.com");
  assert.match(app.errors.splice(0).join(), /403/);
});

/** RFC 6238, for the half minute that is `ahead` of this one. */
function code(key, ahead) {
  const bits = [...key].map((letter) =>
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(letter).toString(2).padStart(5, "0"),
  );
  const secret = Buffer.from(
    bits
      .join("")
      .match(/.{8}/g)
      .map((byte) => parseInt(byte, 2)),
  );
  const step = Buffer.alloc(8);
  step.writeBigUInt64BE(BigInt(Math.floor(Date.now() / 30_000) + ahead));
  const mac = createHmac("sha1", secret).update(step).digest();
  return String((mac.readUInt32BE(mac[19] & 15) & 0x7fffffff) % 1e6).padStart(6, "0");
}

test("a local operator must set up a second factor once an admin requires it", async () => {
  const { page } = app;
  await page.goto("/sign-in");
  await fill(page, { "Require a second factor": true });
  await press(page, "Save");
  await app.inspect("sign-on/second-factor");

  const key = await page.locator("#key").innerText();
  await page.reload();
  assert.equal(await page.locator("#key").innerText(), key);
  await fill(page, { Code: code(key, 0), "Your password": PASSWORD });
  await press(page, "Turn it on");
  await app.inspect("sign-on/recovery");

  const codes = await page.locator("pre").innerText();
  await page.reload();
  assert.equal(await page.locator("pre").innerText(), codes);
  await press(page, "Go on");
  await page.goto("/account/second-factor");
  assert.equal(await page.locator("pre").count(), 0);

  const again = await app.open();
  await again.goto("/tokens");
  await fill(again, { Name: "Ada", Password: PASSWORD });
  await press(again, "Sign in");
  await app.inspect("sign-on/code", again);
  await fill(again, { Code: code(key, 1) });
  await press(again, "Sign in");
  await says(again, "How programs prove who they are");
});
