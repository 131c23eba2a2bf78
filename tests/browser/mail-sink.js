// A real SMTP server on loopback, and the mail that it has taken.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { ROOT } from "./dashboard.js";

export async function startMailSink() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");

  const sink = spawn("python3", [join(ROOT, "tests/mail/sink.py"), port], { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface(sink.stdout)[Symbol.asyncIterator]();
  assert.equal((await lines.next()).value, "ready");
  after(() => sink.kill());

  const nextFor = async (address, subject) => {
    for (;;) {
      const message = JSON.parse((await lines.next()).value);
      if (message.recipients?.includes(address) && subject.test(message.headers.subject)) return message;
    }
  };
  return { url: `smtp://127.0.0.1:${port}`, nextFor };
}
