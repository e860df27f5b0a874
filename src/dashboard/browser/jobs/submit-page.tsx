import { send } from "../api.js";
import type { JobView, TypeView } from "../contract.js";
import { useJobFields, WithJobTypes } from "../forms/job-fields.js";
import { Link, navigate, usePlace } from "../navigation.js";
import { Form } from "../parts/actions.js";
import { Heading } from "../parts/layout.js";
import { path } from "../paths.js";

export function SubmitPage() {
  return (
    <>
      <Heading title="New job" above={<Link to="jobs">Jobs</Link>} />
      <div class="card narrow">
        <WithJobTypes>{(types) => <SubmitForm types={types} />}</WithJobTypes>
      </div>
    </>
  );
}

function SubmitForm({ types }: { types: TypeView[] }) {
  const { fields, read } = useJobFields(types, { type: usePlace().query.type }, { withId: true });
  async function submit(): Promise<void> {
    navigate(path`jobs/${(await send<JobView>("POST", "v1/jobs", read())).id}`);
  }
  return (
    <Form label="Submit" action={submit}>
      {fields}
    </Form>
  );
}
