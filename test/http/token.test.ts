import { expect } from "chai";
import { type Api, type Stack, startStack } from "../support/stack.js";
import { until } from "../support/until.js";

const TOKEN = "correct-horse+battery/staple=";
const bearer = { authorization: `Bearer ${TOKEN}` };
const html = { accept: "text/html" };

describe("an API with a token", () => {
  let stack: Stack;
  let api: Api;

  before(async () => {
    stack = await startStack({ env: { TUTTI_TOKEN: TOKEN, TUTTI_LOG_LEVEL: "debug" } });
    api = await stack.startApi();
  });
  after(() => stack.stop());

  const signIn = (fields = {}, headers = {}) =>
    api.post("/sign-in", String(new URLSearchParams({ token: TOKEN, ...fields })), headers);
  const session = async () => ({ cookie: (await signIn()).headers["set-cookie"]?.[0]?.split(";")[0] ?? "" });

  it("leaves the probes open, and nothing else", async () => {
    for (const path of ["/healthz", "/readyz"]) expect((await api.get(path)).status, path).to.equal(200);
    const closed = ["/v1/jobs", "/v1/events", "/v1/session", "/metrics", "/openapi.json", "/nowhere"];
    const pages = ["/dashboard", "/dashboard/queues", "/dashboard/queues/api/queues"];
    const respelt = ["/V1/Jobs", "//v1/jobs", "/healthz/../v1/jobs", "/%761/jobs", "/v1/jobs?/healthz"];
    for (const path of [...closed, ...pages, ...respelt]) {
      const { status, headers, body } = await api.get(path);
      expect([status, headers["www-authenticate"], body.code], path).to.eql([
        401,
        "Bearer",
        "token_required",
      ]);
    }
  });

  it("takes the token and no near miss", async () => {
    expect((await api.get("/v1/jobs", bearer)).status).to.equal(200);
    expect((await api.get("/v1/jobs", { authorization: `bearer  ${TOKEN}` })).status).to.equal(200);
    for (const wrong of [TOKEN.slice(0, -1), `${TOKEN}x`, TOKEN.toUpperCase()]) {
      const { status, body } = await api.get("/v1/jobs", { authorization: `Bearer ${wrong}` });
      expect([status, body.code]).to.eql([401, "invalid_token"]);
    }
  });

  it("answers to any host name, as behind an ingress", async () => {
    expect((await api.get("/v1/jobs", { ...bearer, host: "jobs.example.com" })).status).to.equal(200);
  });

  it("shows a browser the sign-in page, and returns it to the page that it opened", async () => {
    const { status, body } = await api.get('/dashboard/jobs?q="><b>', html);
    expect(status).to.equal(401);
    expect(body).to.include('name="next" value="/dashboard/jobs?q=&#34;&#62;&#60;b&#62;"');

    const { headers, ...answer } = await signIn({ next: "/dashboard/jobs?q=a" });
    expect([answer.status, headers.location]).to.eql([303, "/dashboard/jobs?q=a"]);
    const [cookie] = headers["set-cookie"] ?? [];
    expect(cookie).to.include("HttpOnly").and.include("SameSite=Lax");
    expect(cookie).not.to.include("Secure").and.not.include("horse");
    const overTls = await signIn({}, { "x-forwarded-proto": "https" });
    expect(overTls.headers["set-cookie"]?.[0]).to.include("Secure");
  });

  it("returns to no page but the dashboard's", async () => {
    for (const next of ["https://other.example", "//other.example", "/dashboard/../..//other.example", ""])
      expect((await signIn({ next })).headers.location, next).to.equal("/dashboard");
  });

  it("gives no cookie for a wrong token", async () => {
    const { status, headers, body } = await signIn({ token: "guess" });
    expect([status, headers["set-cookie"]]).to.eql([401, undefined]);
    expect(body).to.include("That token is wrong").and.not.include("guess");
  });

  it("takes a session's cookie on every API with that token, until it is signed out", async () => {
    const [twin, stranger] = await Promise.all([
      stack.startApi(),
      stack.startApi({ env: { TUTTI_TOKEN: "another" } }),
    ]);
    const [cookie, other] = [await session(), await session()];
    expect((await twin.get("/v1/session", cookie)).body).to.eql({ signedIn: true });
    expect((await twin.get("/v1/session", bearer)).body).to.eql({ signedIn: false });
    expect((await stranger.get("/v1/jobs", cookie)).status).to.equal(401);

    const { status, headers } = await api.post("/sign-out", undefined, cookie);
    expect(status).to.equal(204);
    expect(headers["set-cookie"]?.[0]).to.include("1970");
    expect((await twin.get("/v1/jobs", cookie)).status).to.equal(401);
    expect((await twin.get("/v1/jobs", other)).status).to.equal(200);
  });

  it("refuses a cookie whose expiry was changed", async () => {
    const cookie = (await session()).cookie.replace(/\.\d+\./, ".9999999999999.");
    expect((await api.get("/v1/jobs", { cookie })).status).to.equal(401);
  });

  it("lets only its own pages use the cookie", async () => {
    const cookie = await session();
    const cancel = (origin: string) => api.post("/v1/jobs/x/cancel", undefined, { ...cookie, origin });
    expect((await cancel(api.url)).body.code).to.equal("unknown_job");
    expect((await cancel("http://127.0.0.1:1")).body.code).to.equal("cross_origin");
    const foreign = { ...cookie, origin: "https://other.example" };
    expect((await api.post("/sign-out", undefined, foreign)).status).to.equal(403);
    expect((await signIn({}, foreign)).status).to.equal(403);
  });

  it("keeps a session while Redis is away, without letting it past the outage", async () => {
    const cookie = await session();
    await stack.redisServer.stop();
    expect((await api.get("/v1/session", cookie)).body).to.eql({ signedIn: true });
    expect((await api.get("/v1/jobs", cookie)).status).to.equal(503);
    await stack.redisServer.start();
    await until(async () => (await api.get("/v1/jobs", cookie)).status === 200);
  });

  it("has logged neither the token nor a cookie", async () => {
    await api.get(`/v1/jobs?token=${TOKEN}`, await session());
    await api.stop();
    expect(api.stderr).to.include("API listening").and.not.include("horse").and.not.include("tutti_session");
  });
});
