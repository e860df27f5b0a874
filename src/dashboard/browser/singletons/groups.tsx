import { Link } from "../navigation.js";
import { None } from "../parts/labels.js";
import { withQuery } from "../paths.js";

export function Groups({ names }: { names: string[] }) {
  if (names.length === 0) return <None />;
  return (
    <>
      {names.map((group) => (
        <Link key={group} class="tag" to={withQuery("singletons", { group })}>
          {group}
        </Link>
      ))}
    </>
  );
}
