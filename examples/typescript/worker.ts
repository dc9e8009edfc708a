// Puts a message in a spool, takes it as a worker of the group "packers", and acknowledges it.
// Usage: node target/worker.js URL SPOOL BODY

import createClient from "openapi-fetch";
import type { components, paths } from "./target/waybill.js";

const [baseUrl, name, body] = process.argv.slice(2);
const token = process.env.WAYBILL_TOKEN;
const waybill = createClient<paths>({ baseUrl, headers: token ? { Authorization: `Bearer ${token}` } : {} });
const group = "packers";

function answerOf<T>({ data, error }: { data?: T; error?: components["schemas"]["Refusal"] }): T {
  if (data === undefined) {
    console.error(`${error?.error}: ${error?.message}`);
    process.exit(1);
  }
  return data;
}

// A repeat under the same key would get the same answer, and spool nothing.
const header = { "Idempotency-Key": crypto.randomUUID() };
const { seq } = answerOf(
  await waybill.POST("/v1/spools/{name}/messages", { params: { path: { name }, header }, body: { body } }),
);
console.log(`spooled ${seq}`);

const params = { path: { name }, query: { waitMillis: 10_000 } };
const { messages } = answerOf(await waybill.POST("/v1/spools/{name}/take", { params, body: { group, count: 10 } }));
for (const message of messages) {
  console.log(`packing ${message.seq}: ${message.body}`);
}

const receipts = messages.flatMap(({ receipt }) => receipt ?? []);
answerOf(
  await waybill.POST("/v1/spools/{name}/acknowledge", { params: { path: { name } }, body: { group, receipts } }),
);
