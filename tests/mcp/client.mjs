// @ts-check
// The official TypeScript client. It follows the plan on standard input, and writes what it got.

import { readFileSync } from "node:fs";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";

/** @type {{command: string[], home: string, calls: [string, Record<string, unknown>][], answers: boolean[]}} */
const plan = JSON.parse(readFileSync(0, "utf8"));
const client = new Client(
  { name: "check", version: "1" },
  { capabilities: { elicitation: { form: {} } }, versionNegotiation: { mode: "auto" } },
);
client.setRequestHandler("elicitation/create", async () => ({
  action: "accept",
  content: { approve: plan.answers.shift() ?? false },
}));
const [command, ...args] = plan.command;
await client.connect(new StdioClientTransport({ command, args, env: { HOME: plan.home } }));

// With the list, the client checks each structured result against its tool's schema.
const tools = (await client.listTools()).tools.map((tool) => tool.name);
/** @type {unknown[]} */
const results = [];
for (const [name, args] of plan.calls) {
  results.push(await client.callTool({ name, arguments: args }));
}
console.log(JSON.stringify({ version: client.getNegotiatedProtocolVersion(), tools, results }));
await client.close();
