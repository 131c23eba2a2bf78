import assert from "node:assert/strict";
import { test } from "node:test";

import { dashboard, fill, press, says } from "./dashboard.js";

const app = dashboard(["--demo"]);

test("an auditor follows a piece of work step by step", async () => {
  for (const company of ["A", "B"]) await app.api("POST", "/orgs/consultancy/engagements", { user: "Mary", company });
  const page = await app.signIn("Aud", { consultancy: "auditor", confidentiality: "auditor" });

  await page.goto("/orgs/consultancy/check");
  await page.getByText("As a step in a piece of work").click();
  await fill(page, { "Person or login": "Mary", Object: "BankA", "Keep track of what is read": true });
  await press(page, "Check");
  await says(page, "At hand afterwards: A");
  await press(page, "Keep this read, and try a next step");
  await fill(page, { Action: "write" });
  await press(page, "Check");
  await says(page, "✓ Allowed", '"at_hand":[{');

  await fill(page, { "Read before": "BankA\nBankC\nOilB" });
  await press(page, "Check");
  await says(page, "As before. C is barred to Mary", "A + B", "✕ Denied", "Information of B has been read");
  await app.inspect("check/work", page);

  await page.goto(
    "/orgs/confidentiality/check?who=John&action=write&object=SalesGoals&read_before=SummaryTechnicalReports",
  );
  await says(page, "John has no login that may both read what is at hand (mls/50)");
  await app.inspect("check/work-labels", page);
});

test("a checker is shown keywords in place of the companies at hand", async () => {
  await app.api("POST", "/orgs/consultancy/engagements", { user: "Robert", company: "D" });
  const page = await app.signIn("Cy", { consultancy: "checker" });
  await page.goto("/orgs/consultancy/check?who=Robert&action=write&object=Public&read_before=OilD");
  await says(page, "Information of another client has been read");
  assert.match(await page.getByRole("row", { name: "OilD" }).innerText(), /w1[0-9a-f]{20}/);
});
