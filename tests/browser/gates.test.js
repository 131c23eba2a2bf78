import { test } from "node:test";

import { dashboard, fill, press, says } from "./dashboard.js";

const app = dashboard(["--demo"]);

test("an editor adds a gate, gets its configuration, tries URLs and deletes it", async () => {
  await app.api("PUT", "/orgs/consultancy/objects/BankA", { path: "/data/BankA" });
  await app.api("PUT", "/orgs/consultancy/objects/BankC", { path: "/data/BankC" });
  await app.api("POST", "/orgs/consultancy/engagements", { user: "Mary", company: "A" });
  const page = await app.signIn("Ed", { consultancy: "editor" });

  await page.goto("/orgs/consultancy/gates");
  await press(page, "Add gate");
  await fill(page, { Name: "files", Proxy: "forwarded", "URLs begin with": "files", "Paths begin with": "/data" });
  await press(page, "Save gate");
  await says(page, "A prefix starts with /");
  await app.inspect("gates/edit", page);
  await fill(page, { "URLs begin with": "/files" });
  await press(page, "Save gate");
  await says(page, "forward_auth", "/gate/consultancy/files");

  await fill(page, { Proxy: "traefik" });
  await press(page, "Show the configuration");
  await says(page, "Traefik serves no files");
  await fill(page, { "Application behind it": "http://127.0.0.1:3000" });
  await press(page, "Show the configuration");
  await says(page, "forwardAuth");
  await app.inspect("gates/configuration", page);

  await press(page, "Try a URL");
  for (const [url, ...phrases] of [
    ["https://files.example.com/files/BankA/q3.xlsx", "200", "leads to BankA"],
    ["https://files.example.com/files/BankA/q3.pdf#page=2", "200", "asked for /files/BankA/q3.pdf."],
    ["files.example.com:8443/files/BankA/q3.pdf?v=1", "200", "asked for /files/BankA/q3.pdf?v=1."],
    ["files/BankA/q3.pdf", "200", "leads to BankA"],
    ["HTTPS://files.example.com/files/BankA/../BankC/q3.xlsx", "403", "leads to BankC"],
    ["https://", "neither a URL nor a path"],
    ["/files/BankA/../BankC/q3.xlsx", "403", "dot segment"],
    ["/files/BankC/q3.xlsx", "403", "its competitor in Banks"],
  ]) {
    await fill(page, { Person: "Mary", URL: url });
    await press(page, "Try it");
    await says(page, ...phrases);
  }
  await app.inspect("gates/try", page);

  await press(page, "← Gates");
  await app.inspect("gates/list", page);
  await press(page, "Delete files");
  await press(page, "Delete gate");
  await says(page, "No gates yet");
});
