import { apiUrl, request } from "../api.js";
import type { JobView } from "../contract.js";
import { bytes, pretty } from "../format.js";
import { useLoaded } from "../live.js";
import { Card, Empty, Loaded } from "../parts/layout.js";
import { PREVIEW_LENGTH, Text } from "../parts/value.js";
import { isLive } from "./progress.js";

const HEX_PREVIEW_BYTES = 512;
/** A result never changes. */
const REREAD_MS = 3_600_000;

interface Preview {
  text: string;
  shownBytes: number;
  extension: string;
}

export function Result({ job, route }: { job: JobView; route: string }) {
  return (
    <Card title="Result">
      {job.status === "completed" ? (
        <StoredResult job={job} route={`${route}/result`} />
      ) : (
        <Empty>
          {isLive(job)
            ? "It appears here when the job completes."
            : "There is none. Retry the job to get one."}
        </Empty>
      )}
    </Card>
  );
}

function StoredResult({ job: { id, resultBytes = 0 }, route }: { job: JobView; route: string }) {
  const preview = useLoaded(route, (signal) => readPreview(route, resultBytes, signal), REREAD_MS);
  return (
    <Loaded live={preview}>
      {({ text, shownBytes, extension }) => (
        <>
          <Text text={shownBytes < resultBytes ? `${text}…` : text} />
          <p class="footnote">
            {shownBytes < resultBytes && `The first ${bytes(shownBytes)} of `}
            {bytes(resultBytes)}
            <a class="button" href={apiUrl(route)} download={`${id}.${extension}`}>
              Download
            </a>
          </p>
        </>
      )}
    </Loaded>
  );
}

/** Reads the start of the download and hangs up, so a result of any size costs the page the same. */
async function readPreview(route: string, size: number, signal: AbortSignal): Promise<Preview> {
  const response = await request(route, { signal });
  const type = response.headers.get("Content-Type") ?? "";
  const binary = type.includes("octet-stream");
  const start = new Uint8Array(Math.min(size, binary ? HEX_PREVIEW_BYTES : PREVIEW_LENGTH));
  const reader = (response.body as ReadableStream<Uint8Array>).getReader();
  for (let filled = 0; filled < start.length; ) {
    const { value } = await reader.read();
    if (!value) break;
    start.set(value.subarray(0, start.length - filled), filled);
    filled += value.length;
  }
  await reader.cancel();

  const shownBytes = start.length;
  if (binary)
    return {
      text: Array.from(start, (byte) => byte.toString(16).padStart(2, "0")).join(" "),
      shownBytes,
      extension: "bin",
    };
  // As a stream, it holds back a character that was cut in two.
  const text = new TextDecoder().decode(start, { stream: true });
  if (!type.includes("json")) return { text, shownBytes, extension: "txt" };
  return {
    text: shownBytes === size ? pretty(JSON.parse(text)) : text,
    shownBytes,
    extension: "json",
  };
}
