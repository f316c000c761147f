import assert from "node:assert/strict";
import { recent } from "../../../dist/lib/util/recent.js";
import { pollUntil, sleep } from "../../../dist/lib/util/wait.js";
import { jumpClock } from "../../support/clock.mjs";

const HOUR_MS = 3_600_000;

describe("when the time of day jumps", () => {
  let putBack;
  afterEach(() => putBack());

  it("ahead, a wait goes on", async () => {
    let looks = 0;
    const isDone = () => {
      if (++looks === 1) putBack = jumpClock(HOUR_MS);
      return looks === 3;
    };
    assert.equal(await pollUntil(isDone, 60_000, 1), true);
  });

  it("back, a wait still ends", async () => {
    let looks = 0;
    const isDone = () => {
      if (++looks === 1) putBack = jumpClock(-HOUR_MS);
      return looks === 500;
    };
    assert.equal(await pollUntil(isDone, 5, 1), false);
  });

  it("back, a kept answer still grows old", async () => {
    let answers = 0;
    const ask = recent(async () => ++answers, 1);
    await ask();
    putBack = jumpClock(-HOUR_MS);
    await sleep(5);
    assert.equal(await ask(), 2);
  });
});
