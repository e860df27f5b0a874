import { STATUS_CODES } from "node:http";
import type { ErrorRequestHandler, Response } from "express";
import type { Log } from "../log.js";
import { isOutage } from "../redis/outage.js";
import { Refusal, type RefusalKind } from "../refusal.js";

const STATUS: Record<RefusalKind, number> = {
  invalid: 400,
  not_found: 404,
  conflict: 409,
  too_large: 413,
  backlog_full: 429,
};

/** An RFC 9457 answer. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    detail: string,
    readonly extra: Record<string, unknown> = {},
    readonly headers: Record<string, string> = {},
  ) {
    super(detail);
  }
}

/** `accepted` tells a client whether sending the request again can add the work twice. */
export function unavailable(accepted: "no" | "maybe"): Problem {
  const advice =
    accepted === "no"
      ? "No work was accepted. Try again."
      : "The request may have been accepted. Try again with the same Idempotency-Key.";
  return new Problem(503, "redis_unavailable", `Redis is unavailable. ${advice}`, { accepted });
}

export function answerProblems(log: Log): ErrorRequestHandler {
  return (error, request, response, _next) => {
    const problem = toProblem(error, request.method);
    if (problem.status === 500)
      log.error({ err: error, method: request.method, path: request.path }, "Request failed");
    // A stream that has begun can only show failure by breaking off.
    if (response.headersSent) response.destroy();
    else send(response, problem);
  };
}

function toProblem(error: Error & { status?: number }, method: string): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof Refusal) return new Problem(STATUS[error.kind], error.code, error.message);
  if (error instanceof URIError) {
    return new Problem(400, "invalid_path", 'The path is not percent-encoded UTF-8. Write a "%" as "%25".');
  }
  if (error.status !== undefined && error.status >= 400 && error.status < 500) {
    return new Problem(
      error.status,
      "unreadable_request",
      `The request could not be read: ${error.message}.`,
    );
  }
  if (isOutage(error)) return unavailable(method === "GET" ? "no" : "maybe");
  return new Problem(500, "internal_error", "Tutti failed to answer. The API's log has the cause.");
}

function send(response: Response, { status, code, message, extra, headers }: Problem): void {
  response.set(headers);
  if (status === 401) response.setHeader("WWW-Authenticate", "Bearer");
  if (status === 429 || status === 503) response.setHeader("Retry-After", "1");
  const body = { type: "about:blank", title: STATUS_CODES[status], status, code, detail: message, ...extra };
  response.status(status).type("application/problem+json").send(JSON.stringify(body));
}
