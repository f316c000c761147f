import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { Followers } from "../../../dist/lib/lifecycle/followers.js";

describe("following the nodes' heights", () => {
  let time, heights, asked;
  const follower = (name, isAwaited, height = async () => heights[name]) => ({
    name,
    isAwaited,
    isCommitter: name.includes("committer"),
    height() {
      asked.push(name);
      return height();
    },
  });
  const following = (...all) => new Followers(all, () => time);
  async function after(ms, followers, changes) {
    time += ms;
    Object.assign(heights, changes);
    await followers.ask();
    await setImmediate();
  }
  beforeEach(() => {
    time = 0;
    heights = { assembler: 5, committer: 5 };
    asked = [];
  });

  it("asks each node once, and neither waits for a frozen one that is not awaited nor asks it again", async () => {
    const frozen = follower("frozen committer", false, () => new Promise(() => {}));
    const followers = following(follower("assembler", true), follower("committer", true), frozen);
    await followers.ask();
    await followers.ask();
    assert.deepEqual(asked.sort(), ["assembler", "assembler", "committer", "committer", "frozen committer"]);
    await followers.ask(4);
    assert.deepEqual(followers.names, []);
  });

  it("tells committers that stand still from those that are level or catching up", async () => {
    const down = follower("dead committer", false, () => Promise.reject(new Error("refused")));
    const followers = following(follower("assembler", true), follower("committer", false), down);
    await after(1000, followers, {});
    await after(60_000, followers, {});
    assert.deepEqual([followers.stalledMs, followers.committersStalledMs], [60_000, 0]);
    await after(1000, followers, { assembler: 9 });
    await after(7000, followers, { assembler: 20 });
    assert.deepEqual([followers.stalledMs, followers.committersStalledMs], [0, 7000]);
    await after(1000, followers, { assembler: 30, committer: 6 });
    assert.deepEqual([followers.committed, followers.highest, followers.committersStalledMs], [6, 30, 0]);
  });

  it("does not count the time of a cure as a stall", async () => {
    const followers = following(follower("assembler", true), follower("committer", true));
    await after(0, followers, { assembler: 9 });
    await after(2000, followers, {});
    await followers.pauseFor(async () => (time += 60_000));
    assert.deepEqual([followers.stalledMs, followers.committersStalledMs], [2000, 2000]);
  });
});
