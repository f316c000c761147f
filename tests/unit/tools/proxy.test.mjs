import assert from "node:assert/strict";
import { once } from "node:events";
import * as fs from "node:fs";
import * as http from "node:http";
import * as https from "node:https";
import * as net from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { sendNotices } from "../../../dist/lib/backup/run/notices.js";
import { launcherScript } from "../../../dist/lib/os/launcher.js";
import { download } from "../../../dist/lib/os/programs/download.js";
import { proxyFor } from "../../../dist/lib/os/proxy.js";
import { createAuthority, issueIdentity } from "../../../dist/lib/pki/issue.js";
import { Cluster } from "../../../dist/lib/runtimes/kubernetes/cluster.js";
import { isolateEnvironment } from "../../support/environment.mjs";
import { startProxy } from "../../support/proxy.mjs";

describe("the proxy for an address", () => {
  const env = { https_proxy: "secure", HTTP_PROXY: "plain" };
  const through = (address, NO_PROXY) => proxyFor(new URL(address), { ...env, NO_PROXY });

  it("follows the scheme, and is none for loopback", () => {
    const addresses = ["https://a.test", "http://a.test", "https://localhost", "https://127.0.0.2:1", "https://[::1]"];
    assert.deepEqual(
      addresses.map((each) => through(each)),
      ["secure", "plain", undefined, undefined, undefined],
    );
  });

  for (const [entry, exempt, proxied] of [
    ["bank.test", ["bank.test", "s3.bank.test:9000"], ["databank.test"]],
    [".Bank.test", ["s3.bank.test"], ["bank.test"]],
    ["*.bank.test", ["s3.bank.test"], ["bank.test"]],
    ["a.test, bank.test:443", ["bank.test"], ["bank.test:6443"]],
    ["10.0.0.0/8,10.0.0.0/99", ["10.1.2.3:6443"], ["11.0.0.1", "bank.test"]],
    ["2001:db8::1,fd00::/8", ["[2001:db8::1]", "[fd00::7]"], ["[2001:db8::2]"]],
    ["*", ["bank.test"], []],
  ]) {
    it(`is none for what NO_PROXY=${entry} names`, () => {
      const isProxied = (host) => through(`https://${host}`, entry) !== undefined;
      assert.deepEqual([...exempt, ...proxied].filter(isProxied), proxied);
    });
  }
});

describe("a proxy in the shell", () => {
  let folder, proxy;
  const servers = [];
  isolateEnvironment(/_proxy$/i);

  async function serve(server) {
    servers.push(server);
    await once(server.listen(0, "127.0.0.1"), "listening");
    return `127.0.0.1:${server.address().port}`;
  }

  beforeEach(() => {
    folder = fs.mkdtempSync(join(tmpdir(), "fabricx-test-"));
  });
  afterEach(() => {
    proxy?.close();
    for (const server of servers.splice(0)) server.close();
    fs.rmSync(folder, { recursive: true });
  });

  it("carries a download, with its login", async () => {
    proxy = await startProxy({
      "mirror.test:80": await serve(http.createServer((_, answer) => answer.end("content"))),
    });
    process.env.http_proxy = proxy.url.replace("//", "//me:p%40ss@");
    await download("http://mirror.test/file", join(folder, "file"), { silenceMs: 60_000, totalMs: 60_000 });
    assert.deepEqual(
      [fs.readFileSync(join(folder, "file"), "utf8"), proxy.seen],
      ["content", ["me:p@ss@mirror.test:80"]],
    );
  });

  it("fails a download when it refuses, says nothing or is no HTTP proxy", async () => {
    const attempt = (silenceMs) =>
      download("https://mirror.test/file", join(folder, "file"), { silenceMs, totalMs: 60_000 });
    process.env.HTTPS_PROXY = (proxy = await startProxy()).url;
    await assert.rejects(attempt(60_000), /HTTP status 403/);
    process.env.HTTPS_PROXY = await serve(net.createServer((socket) => socket.resume().on("error", () => {})));
    await assert.rejects(attempt(100), /nothing came for 0.1 s/);
    process.env.HTTPS_PROXY = "socks5://me:secret@127.0.0.1:1";
    await assert.rejects(attempt(60_000), ({ message }) => /not an http/.test(message) && !message.includes("secret"));
  });

  it("carries a webhook", async () => {
    const bodies = [];
    const receiver = http.createServer(async (incoming, answer) =>
      answer.end(String(bodies.push(await text(incoming)))),
    );
    proxy = await startProxy({ "hooks.test:80": await serve(receiver) });
    process.env.HTTP_PROXY = proxy.url;
    const job = { network: "demo", name: "nightly", spec: { webhooks: [{ url: "http://hooks.test/a", secret: "s" }] } };
    assert.deepEqual(await sendNotices(job, "backup", { state: "succeeded" }), []);
    assert.deepEqual(
      bodies.map((body) => JSON.parse(body).type),
      ["backup.succeeded"],
    );
  });

  for (const source of ["HTTPS_PROXY", "proxy-url"]) {
    it(`carries calls to a cluster, with the kubeconfig's certificates, when ${source} names it`, async () => {
      const authority = await createAuthority("cluster");
      const issue = async (tlsNames) =>
        (await issueIdentity(authority, { commonName: "me", role: "client", tlsNames })).tls;
      const mutual = { ...(await issue(["api.test"])), ca: authority.tls.cert, requestCert: true };
      const api = https.createServer(mutual, ({ socket }, answer) =>
        answer.end(JSON.stringify(socket.getPeerCertificate().subject.CN)),
      );
      proxy = await startProxy({ "api.test:6443": await serve(api) });
      if (source === "HTTPS_PROXY") process.env.HTTPS_PROXY = proxy.url;
      const { cert, key } = await issue([]);
      const cluster = {
        server: "https://api.test:6443",
        "certificate-authority-data": btoa(authority.tls.cert),
        ...(source === "proxy-url" && { "proxy-url": proxy.url }),
      };
      const kubeconfig = JSON.stringify({
        "current-context": "a",
        contexts: [{ name: "a", context: { cluster: "a", user: "a" } }],
        clusters: [{ name: "a", cluster }],
        users: [{ name: "a", user: { "client-certificate-data": btoa(cert), "client-key-data": btoa(key) } }],
      });
      assert.equal(await Cluster.at({ name: "a", kubeconfig }).call("GET", "/me"), "me");
      assert.deepEqual(proxy.seen, ["api.test:6443"]);
    });
  }

  it("is given to a schedule, unless its address holds a login", () => {
    Object.assign(process.env, {
      https_proxy: "http://proxy.test:3128",
      HTTP_PROXY: "http://me:secret@proxy.test",
      NO_PROXY: "a b",
    });
    const lines = launcherScript("/home")
      .split("\n")
      .filter((line) => /proxy/i.test(line.split("=")[0]));
    assert.deepEqual(
      lines.map((line) => line.split("=")[0]),
      ["export https_proxy", "export NO_PROXY"],
    );
  });
});
