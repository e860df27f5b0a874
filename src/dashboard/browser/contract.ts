// The shapes of the API's answers, from the code that makes them. Only types cross over to the browser.
import type { EventName, Events } from "../../cluster/events.js";

export type { JsonSchema } from "../../cluster/schema.js";
export type { History, Point, RangeName } from "../../cluster/stats/history.js";
export type { CallView } from "../../http/calls.js";
export type { NodeView, TypeView } from "../../http/cluster.js";
export type { ChunkView, Page } from "../../jobs/listing.js";
export type { JobStatus } from "../../jobs/record.js";
export type { ScheduleView } from "../../jobs/schedules.js";
export type { JobView } from "../../jobs/view.js";
export type { SingletonView, Status as SingletonStatus } from "../../singletons/directory.js";

export type EventView = {
  [Name in EventName]: { eventId: string; event: Name; at: string } & Events[Name];
}[EventName];
