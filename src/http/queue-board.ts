import { createBullBoard } from "@bull-board/api";
import { BullMQAdapter } from "@bull-board/api/bullMQAdapter";
import { ExpressAdapter } from "@bull-board/express";
import type { Queue } from "bullmq";
import type { RequestHandler } from "express";

/**
 * Bull Board over the queues that exist at each request. It is read-only: the queues only deliver what Tutti's
 * own records hold, so jobs are cancelled and retried through the API.
 */
export function queueBoard(queues: () => Promise<Queue[]>): RequestHandler {
  const adapter = new ExpressAdapter();
  const options = { uiConfig: { boardTitle: "Tutti queues" } };
  const board = createBullBoard({ queues: [], serverAdapter: adapter, options });
  const router = adapter.getRouter();
  return async (request, response, next) => {
    adapter.setBasePath(request.baseUrl);
    if (request.path.startsWith("/api/")) {
      board.replaceQueues((await queues()).map((queue) => new BullMQAdapter(queue, { readOnlyMode: true })));
    }
    router(request, response, next);
  };
}
