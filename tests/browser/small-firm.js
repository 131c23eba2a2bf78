// A small firm in Berlin, whose midnight is not that of UTC.

import assert from "node:assert/strict";

/** The day in Berlin that is so many days from today, as a date field has it. */
export function dayIn(days) {
  const today = new Date().toLocaleDateString("sv", { timeZone: "Europe/Berlin" });
  return new Date(Date.parse(today) + days * 86_400_000).toISOString().slice(0, 10);
}

/** Makes the firm. Gives its pages' address, and ways to call its API. */
export async function smallFirm(app, slug, users = []) {
  const home = `/orgs/${slug}`;
  await app.api("PUT", `${home}/policy`, {
    time_zone: "Europe/Berlin",
    users: [{ name: "Ann", email: "ann@example.com" }, { name: "Bob" }, { name: "Cy" }, ...users],
    wall: {
      classes: [{ name: "Banks", cooling_off_days: 36500 }],
      companies: [
        { name: "Alder Bank", classes: ["Banks"] },
        { name: "Birch Bank", classes: ["Banks"] },
        { name: "Cedar Oil" },
      ],
      projects: [{ name: "Project Wren", client: "Alder Bank" }],
    },
  });

  const call = (method) => (path, body) => app.api(method, `${home}${path}`, body);
  const post = call("POST");
  const assign = (user, company, terms) => post("/engagements", { user, company, ...terms });
  return { home, get: call("GET"), put: call("PUT"), post, assign };
}

export async function lacks(page, ...phrases) {
  const text = await page.getByRole("main").innerText();
  for (const phrase of phrases) assert.ok(!text.includes(phrase), `“${phrase}” is in:\n${text}`);
}
