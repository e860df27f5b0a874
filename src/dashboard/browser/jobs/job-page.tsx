import { useState } from "preact/hooks";
import { send } from "../api.js";
import type { JobView } from "../contract.js";
import { useLive } from "../live.js";
import { Link, navigate } from "../navigation.js";
import { Action } from "../parts/actions.js";
import { Status, When } from "../parts/labels.js";
import { Card, Empty, Facts, Heading, Loaded, Notice } from "../parts/layout.js";
import { Value } from "../parts/value.js";
import { path, withQuery } from "../paths.js";
import { Chunks } from "./chunks.js";
import { isLive, Progress, Took } from "./progress.js";
import { Result } from "./result.js";

export function JobPage({ id }: { id: string }) {
  const route = path`v1/jobs/${id}`;
  const [ended, setEnded] = useState(false);
  // Someone else may still retry or delete a job that has ended.
  const everyMs = ended ? 5000 : 400;
  const live = useLive<JobView>(route, everyMs);
  const job = live.data;
  if (job && ended === isLive(job)) setEnded(!ended);

  return (
    <>
      <Heading title={id} above={<Link to="jobs">Jobs</Link>} beside={job && <Status of={job.status} />}>
        {job && <Actions job={job} route={route} />}
      </Heading>
      <Loaded live={live}>
        {(job) => (
          <>
            {job.waiting && <Notice tone="wait">{job.waiting.message}</Notice>}
            {job.error && <Failure error={job.error} />}
            <Facts facts={factsOf(job)} />
            <Chunks job={job} route={route} everyMs={everyMs} />
            <div class="columns">
              <Result job={job} route={route} />
              <Card title="Input">
                {job.input === undefined ? (
                  <Empty>It was given none.</Empty>
                ) : (
                  <Value value={job.input} name="input" />
                )}
              </Card>
            </div>
          </>
        )}
      </Loaded>
    </>
  );
}

function Actions({ job, route }: { job: JobView; route: string }) {
  if (isLive(job)) {
    const confirm = {
      question: "Cancel this job?",
      consequence: "Its chunks stop, and a retry starts it from the beginning.",
    };
    return (
      <Action
        key="cancel"
        label="Cancel job"
        confirm={confirm}
        action={() => send("POST", `${route}/cancel`)}
      />
    );
  }
  const confirm = {
    question: "Delete this job?",
    consequence: "Its record and its result are gone for good.",
  };
  return (
    <>
      {job.status !== "completed" && <Action label="Retry" action={() => send("POST", `${route}/retry`)} />}
      <Action
        label="Delete"
        confirm={confirm}
        action={() => send("DELETE", route).then(() => navigate("jobs"))}
      />
    </>
  );
}

function Failure({
  error: { code, message, step, chunk, attempts },
}: {
  error: NonNullable<JobView["error"]>;
}) {
  const details = [
    code,
    step && `in ${step}`,
    chunk !== undefined && `chunk ${chunk}`,
    attempts && `attempt ${attempts}`,
  ];
  return (
    <Notice>
      {message}
      <small>{details.filter(Boolean).join(" · ")}</small>
    </Notice>
  );
}

function factsOf(job: JobView) {
  const { type, key, schedule, deadlineAt } = job;
  return {
    Type: <Link to={withQuery("jobs", { type })}>{type}</Link>,
    Chunks: <Progress job={job} />,
    Created: <When at={job.createdAt} />,
    Took: <Took {...job} />,
    Priority: job.priority,
    "Attempts allowed": job.attempts,
    Key: key && (
      <Link class="name" to={withQuery("jobs", { key })}>
        {key}
      </Link>
    ),
    Schedule: schedule && (
      <Link class="name" to={path`schedules/${schedule}`}>
        {schedule}
      </Link>
    ),
    Deadline: deadlineAt && <When at={deadlineAt} />,
  };
}
