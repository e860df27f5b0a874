import type { Command } from "commander";
import type { Singleton } from "../../client/index.js";
import { oneOf } from "../../settings/values.js";
import { withExamples } from "../help.js";
import type { Columns } from "../terminal/output.js";
import { printOutcome } from "./call.js";
import { flag, limitFlag, remote } from "./command.js";
import { JSON_FORMS, readJsonArgument } from "./json-argument.js";

const STATUS = oneOf("active", "idle", "starting", "backoff", "failed", "stopped");
const RESTART = oneOf("permanent", "transient", "temporary");
const HANDOFF = oneOf("resume", "restart", "stay");

const COLUMNS: Columns<Singleton> = {
  TYPE: (singleton) => singleton.type,
  KEY: (singleton) => singleton.key,
  STATUS: (singleton) => singleton.status,
  NODE: (singleton) => singleton.node,
  EPOCH: (singleton) => singleton.epoch,
  PENDING: (singleton) => singleton.pending,
  RESTARTS: (singleton) => singleton.restarts,
};

interface ListFlags {
  type?: string;
  node?: string;
  status?: Singleton["status"];
  group?: string;
  search?: string;
  limit: number;
}

type StartFlags = Pick<Singleton, "restart" | "handoff"> & { node?: string; group?: string[] };

export function addSingletonCommands(program: Command): void {
  const singletons = program.command("singletons").description("List, inspect, start and stop singletons");
  withExamples(singletons, "tutti singletons --node a", "tutti singletons show counter visits");
  const ofOne = (name: string, about: string, example: string) =>
    withExamples(singletons.command(name), `tutti singletons ${name} ${example}`)
      .description(about)
      .arguments("<type> <key>");

  const list = singletons
    .command("list")
    .description("List singletons. This is the default.")
    .option("--type <type>", "Only of this type.")
    .option("--node <node>", "Only those that this node owns.")
    .addOption(flag("--status <status>", "Only active, idle, starting, backoff, failed or stopped.", STATUS))
    .option("--group <group>", "Only the members of this group.")
    .option("--search <text>", "Only with this text in the key.")
    .addOption(limitFlag());
  withExamples(list, "tutti singletons --type counter --status active");
  remote<ListFlags>(
    list,
    ({ client, output, signal, options: { type, node, status, group, search, limit } }) =>
      output.list(client.singletons({ type, node, status, group, q: search, signal }), COLUMNS, {
        empty: "No singleton is found.",
        limit,
      }),
  );

  const show = ofOne("show", "Show a key's owner and state, without starting it.", "counter visits");
  remote(show, async ({ client, output, signal }, type, key) =>
    output.record(await client.singleton(type, key).get({ signal })),
  );

  const start = ofOne("start", "Keep a key always on.", `ticker clock '{"everyMs":500}'`)
    .argument("[args]", `${JSON_FORMS}.`)
    .addOption(flag("--restart <policy>", "permanent, transient or temporary.", RESTART))
    .addOption(flag("--handoff <policy>", "resume, restart or stay.", HANDOFF))
    .option("--node <node>", "Pin the key to this node.")
    .option("--group <group>", "Join this group. Repeatable.", (name, all: string[] = []) => [...all, name]);
  remote<StartFlags>(start, async ({ client, output, signal, options }, type, key, json) => {
    const { restart, handoff, node, group: groups } = options;
    const args = await readJsonArgument(json, signal);
    const started = await client
      .singleton(type, key)
      .keepOn({ args, restart, handoff, node, groups, signal });
    await output.done(`${type}/${key} is kept on.`, started);
  });

  const stop = ofOne("stop", "Stop a key, and keep its state.", "ticker clock");
  remote(stop, async ({ client, output, signal }, type, key) => {
    const singleton = client.singleton(type, key);
    await singleton.stop({ signal });
    const now = await singleton.get({ signal });
    await output.done(
      `${type}/${key} ${now.node ? "stops once its running call has ended" : "is stopped"}.`,
      now,
    );
  });

  const purge = ofOne("purge", "Stop a key, and delete its state, timers and memberships.", "counter visits");
  remote(purge, async ({ client, output, signal }, type, key) => {
    await client.singleton(type, key).purge({ signal });
    await output.done(`${type}/${key} is purged.`, { type, key, purged: true });
  });

  const outcome = singletons.command("outcome").description("Wait for a call, and print its result.");
  withExamples(outcome, 'tutti singletons outcome "$(tutti call counter visits add --detach)"');
  remote(outcome.argument("<call-id>"), printOutcome);
}
