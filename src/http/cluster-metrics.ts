import type { Link } from "../cluster/link.js";
import { queuesOf } from "../jobs/queues.js";
import { JOB_STATUSES } from "../jobs/record.js";
import { type Reading, reading, readingBy } from "../monitoring/reading.js";
import type { Directory } from "../singletons/directory.js";
import { waitingCalls } from "../singletons/mail/backlog.js";

/** The whole cluster's figures, which every API reads from Redis alike. Its cost does not grow with the backlog. */
export async function readCluster(link: Link, directory: Directory): Promise<Reading[]> {
  const types = await link.catalog.jobTypes();
  const [members, singletons, calls, jobs, queues] = await Promise.all([
    link.membership.live(),
    directory.count({}),
    waitingCalls(link),
    countEach(JOB_STATUSES, (status) => link.redis.zcard(`${link.slots.jobs}status:${status}`)),
    countEach(types, (type) => queuesOf(link).of(type).getJobCountByTypes("wait", "prioritized", "active")),
  ]);
  const having = (wanted: string) => members.filter(({ status }) => status === wanted);
  return [
    readingBy(
      "type",
      "tutti_backlog_steps",
      "Steps that are running or ready to run. Scale workers on this.",
      queues,
    ),
    reading("tutti_backlog_calls", "Calls in all mailboxes.", calls),
    readingBy("status", "tutti_jobs", "Jobs that are kept.", jobs),
    readingBy("status", "tutti_nodes", "Live nodes.", [
      ["up", having("up").length],
      ["draining", having("draining").length],
    ]),
    reading(
      "tutti_chunk_processes",
      "Chunk processes on the nodes that are up.",
      having("up").reduce((sum, { processes }) => sum + processes, 0),
    ),
    reading("tutti_singletons", "Keys that are known, in memory or not.", singletons),
  ];
}

function countEach(
  names: readonly string[],
  count: (name: string) => Promise<number>,
): Promise<[string, number][]> {
  return Promise.all(names.map(async (name): Promise<[string, number]> => [name, await count(name)]));
}
