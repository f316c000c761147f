import assert from "node:assert/strict";
import { whyNotRunning } from "../../../dist/lib/runtimes/kubernetes/diagnosis.js";

describe("a pod that cannot get its image", () => {
  const isHopeless = (reason, message) =>
    whyNotRunning({}, { status: { containerStatuses: [{ name: "node", state: { waiting: { reason, message } } }] } })
      .isHopeless;

  it("is waited for while the kubelet's next try may succeed", () => {
    for (const cause of ["429 Too Many Requests - toomanyrequests", "dial tcp: i/o timeout", ""])
      assert.equal(
        isHopeless("ImagePullBackOff", `Back-off pulling image "a:1": ErrImagePull: ${cause}`),
        false,
        cause,
      );
  });

  it("fails up at once when the registry lacks it or denies it, or its name is wrong", () => {
    assert.equal(isHopeless("ErrImagePull", 'failed to resolve reference "a:1": a:1: not found'), true);
    assert.equal(isHopeless("ImagePullBackOff", "pull access denied, repository does not exist"), true);
    assert.equal(isHopeless("InvalidImageName"), true);
  });
});
