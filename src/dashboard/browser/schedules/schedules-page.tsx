import { send } from "../api.js";
import type { Page, ScheduleView } from "../contract.js";
import { brief, duration } from "../format.js";
import { useLive } from "../live.js";
import { Link, usePlace } from "../navigation.js";
import { Action } from "../parts/actions.js";
import { When } from "../parts/labels.js";
import { Empty, Heading, Loaded } from "../parts/layout.js";
import { type Column, PAGE_SIZE, Pager, Table } from "../parts/table.js";
import { path, withQuery } from "../paths.js";

const COLUMNS: Column<ScheduleView>[] = [
  {
    name: "Name",
    class: "capped",
    cell: ({ name }) => (
      <Link class="name" to={path`schedules/${name}`}>
        {name}
      </Link>
    ),
  },
  {
    name: "When",
    class: "capped",
    cell: ({ cron, timezone = "UTC", everyMs }) =>
      everyMs ? (
        `every ${duration(everyMs)}`
      ) : (
        <>
          <code>{cron}</code> <span class="muted">{timezone}</span>
        </>
      ),
  },
  {
    name: "Job",
    class: "extra",
    cell: ({ job: { type } }) => <Link to={withQuery("jobs", { type })}>{type}</Link>,
  },
  { name: "Input", class: "fill extra", cell: ({ job }) => <code class="muted">{brief(job.input)}</code> },
  { name: "Next", class: "end", cell: ({ nextAt }) => <When at={nextAt} /> },
  {
    name: "",
    class: "end",
    cell: ({ name }) => (
      <Action
        label="Delete"
        confirm={{
          question: `Delete ${name}?`,
          consequence: "It makes no more jobs. Those that it has made go on.",
        }}
        action={() => send("DELETE", path`v1/schedules/${name}`)}
      />
    ),
  },
];

export function SchedulesPage() {
  const { cursor } = usePlace().query;
  const schedules = useLive<Page<ScheduleView>>(withQuery("v1/schedules", { cursor, limit: PAGE_SIZE }));
  return (
    <>
      <Heading title="Schedules">
        <Link class="button primary" to="new-schedule">
          New schedule
        </Link>
      </Heading>
      <div class="card">
        <Loaded live={schedules}>
          {({ items, nextCursor }) => (
            <>
              {items.length > 0 ? (
                <Table columns={COLUMNS} rows={items} keyOf={({ name }) => name} />
              ) : (
                <Empty title="No schedules yet">
                  <Link to="new-schedule">Create one</Link> to submit a job at an interval or by a cron
                  pattern.
                </Empty>
              )}
              <Pager nextCursor={nextCursor} />
            </>
          )}
        </Loaded>
      </div>
    </>
  );
}
