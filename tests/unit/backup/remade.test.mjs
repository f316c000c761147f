import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { recordRemade, storedResources } from "../../../dist/lib/backup/restore/remade.js";

const OLD_ID = "a".repeat(64);
const NEW_ID = "b".repeat(64);
const stateOf = (...resources) => JSON.stringify({ checkpoint: { latest: { resources } } });

describe("the state after a restore has made a container again", () => {
  const listings = {
    "/containers/json?all=true": [{ Id: NEW_ID, Names: ["/box"] }],
    "/volumes?": {},
    "/networks?": [],
  };
  const engine = createServer(({ url }, response) => response.end(JSON.stringify(listings[url])));
  let host, provider, container;

  async function restoredFrom(present, saved) {
    let text = stateOf(...present);
    const file = { read: () => text, write: (written) => (text = written) };
    await recordRemade(file, stateOf(...saved), { nodes: [{ location: { kind: "docker", engine: { host } } }] });
    return storedResources(text);
  }

  before(async () => {
    await once(engine.listen(0, "127.0.0.1"), "listening");
    host = `tcp://127.0.0.1:${engine.address().port}`;
    provider = { urn: "engine", id: "1", type: "pulumi:providers:docker", inputs: { host } };
    const type = "docker:index/container:Container";
    container = { urn: "box", id: OLD_ID, type, provider: "engine::1", inputs: { name: "box" } };
  });
  after(() => engine.close());

  it("has its new id, wherever the old one stood", async () => {
    const node = { urn: "node", type: "Node", inputs: { instance: OLD_ID } };
    const [, box, user] = await restoredFrom([provider, container, node], []);
    assert.deepEqual([box.id, user.inputs.instance], [NEW_ID, NEW_ID]);
  });

  it("has it back when a refresh had dropped it, and names nothing that the state lacks", async () => {
    const saved = { ...container, dependencies: ["engine", "gone"] };
    const absent = { ...container, urn: "other", inputs: { name: "other" } };
    assert.deepEqual(await restoredFrom([provider], [provider, saved, absent]), [
      provider,
      { ...container, id: NEW_ID, dependencies: ["engine"] },
    ]);
  });

  it("does not when its provider has been replaced since", async () => {
    const successor = { ...provider, id: "2" };
    assert.deepEqual(await restoredFrom([successor], [provider, container]), [successor]);
  });
});
