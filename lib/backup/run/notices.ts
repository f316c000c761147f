import { createHmac, randomUUID } from "node:crypto";
import { type Request as HttpRequest, sendRequest } from "../../os/request.js";
import { codeOf, FabricXError, messageOf } from "../../util/errors.js";
import { sleep } from "../../util/wait.js";
import type { Outcome, Webhook } from "../args.js";
import type { Job, Task } from "../job.js";
import type { TaskStatus } from "./status.js";

const RETRY_DELAYS_MS = [500, 2000];
const ANSWER_TIMEOUT_MS = 5000;

type Request = Pick<HttpRequest, "method" | "headers" | "body">;

/** Says why the request failed, when it did. The address can be a secret, so the reason never holds it. */
async function deliver(address: string, request: Request): Promise<string | undefined> {
  const url = new URL(address);
  const account = url.username && btoa(unescape(`${url.username}:${url.password}`));
  url.username = url.password = "";
  const headers = {
    "user-agent": "pulumi-fabric-x",
    ...request.headers,
    ...(account && { authorization: `Basic ${account}` }),
  };
  for (let attempt = 0; ; attempt++) {
    let reason: string;
    try {
      const signal = AbortSignal.timeout(ANSWER_TIMEOUT_MS);
      const response = await sendRequest(url, { ...request, headers, signal });
      const { statusCode: status = 0 } = response.destroy();
      if (status >= 200 && status < 300) return undefined;
      reason = `it answered with status ${status}`;
      if (status < 500 && status !== 408 && status !== 429) return reason;
    } catch (error) {
      if (error instanceof FabricXError) throw error;
      reason = codeOf(error) === "ABORT_ERR" ? "no answer" : String(codeOf(error) ?? "no answer");
    }
    if (attempt === RETRY_DELAYS_MS.length) return reason;
    await sleep(RETRY_DELAYS_MS[attempt]);
  }
}

/** Signs as https://www.standardwebhooks.com describes. A retry has the same id, so a receiver can drop it. */
function signed({ secret }: Webhook<string>, body: string): Request {
  const id = `msg_${randomUUID()}`;
  const timestamp = String(Math.floor(Date.now() / 1000));
  const key = secret.startsWith("whsec_") ? Buffer.from(secret.slice("whsec_".length), "base64") : secret;
  const signature = createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
  const headers = { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` };
  return { method: "POST", headers: { "content-type": "application/json", ...headers }, body };
}

/** Tells the heartbeat and the webhooks how a run ended. It never throws: it gives a warning for each failure. */
export async function sendNotices({ network, name, spec }: Job, task: Task, status: TaskStatus): Promise<string[]> {
  const { state, startedAt, finishedAt, error, warnings, lastSuccess } = status;
  const data = { network, job: name, startedAt, error, warnings, result: lastSuccess?.result };
  const body = JSON.stringify({ format: 1, type: `${task}.${state}`, timestamp: finishedAt, data });
  const send = async (what: string, url: string, request: Request) => {
    const reason = await deliver(url, request).catch(messageOf);
    return reason === undefined ? [] : [`${what} was not delivered (${reason}).`];
  };
  const sent = (spec.webhooks ?? []).flatMap((hook, index) =>
    (hook.on?.includes(state as Outcome) ?? true) ? [send(`Webhook ${index + 1}`, hook.url, signed(hook, body))] : [],
  );
  if (spec.heartbeatUrl && task === "backup" && state !== "failed") {
    sent.push(send("The heartbeat", spec.heartbeatUrl, { method: "GET" }));
  }
  return (await Promise.all(sent)).flat();
}
