import assert from "node:assert/strict";
import { coverageOf, historiesIn, historyUpTo } from "../../../dist/lib/backup/continuous/history.js";
import { readShipped, tagsOfPart, tagsOfRecords } from "../../../dist/lib/backup/continuous/labels.js";
import { expiredShipments, replacedParts } from "../../../dist/lib/backup/continuous/retention.js";
import { addressInside } from "../../../dist/lib/backup/repository/address.js";
import { chooseHistory } from "../../../dist/lib/backup/restore/point/choose.js";

const timeAt = (minute) => new Date(Date.UTC(2027, 0, 1, 0, minute)).toISOString();
const placeAt = (height) => ({ height, decision: 2 * height, hash: `hash-${height}` });

function segment(id, serial, height, minute, follows) {
  return { id, serial, follows, start: placeAt(height), since: timeAt(minute), origin: timeAt(0) };
}

function part(of, firstBlock, height, minute, isRecent = false) {
  const id = `${of.id}:${firstBlock}-${height}`;
  return { id, segment: of, firstBlock, end: placeAt(height), time: timeAt(minute), membership: "m", isRecent };
}

const backup = (height, minute, more) => ({
  id: `backup-${height}`,
  height,
  orderedHeight: height,
  hash: "h",
  time: timeAt(minute),
  restorable: true,
  ...more,
});
const records = [{ id: "records", membership: "m", height: 10, time: timeAt(0), complete: true }];
const idsOf = ({ stretches }) => stretches.map((each) => each.segment.id).join();

function covered(parts, backups, held = records) {
  const all = historiesIn(parts);
  return all.map((history) => {
    const { window, gaps } = coverageOf(history, all, { parts, backups, records: held });
    return [window && [window.from.height, window.to.height], ...gaps.map(({ reason }) => reason)];
  });
}

describe("the histories of a continuous backup", () => {
  const a = segment("a", 1, 10, 0);
  const b = segment("b", 2, 100, 10, "a");
  const c = segment("c", 3, 200, 20, "b");
  const line = [part(a, 10, 100, 10), part(b, 100, 150, 15), part(b, 100, 200, 20), part(c, 200, 250, 25)];
  /** A restore at minute 30 went back into segment b. */
  const d = segment("d", 4, 100, 30, "a");
  const forked = [...line, part(d, 100, 180, 35)];

  it("joins segments, and the last minutes to what the main repository has", () => {
    const parts = [...line, part(c, 240, 270, 26, true)];
    assert.deepEqual(historiesIn(parts).map(idsOf), ["a,b,c"]);
    assert.deepEqual(covered(parts, [backup(12, 1), backup(220, 22)]), [[[12, 270]]]);
  });

  it("takes an upload that ran past the close of its segment for no history of its own", () => {
    assert.equal(historiesIn([...line, part(b, 190, 210, 21, true)]).length, 1);
  });

  it("tells the present history by its serial, whatever the clock of the machine that restored", () => {
    const early = segment("d", 4, 100, -500, "a");
    assert.deepEqual(historiesIn([...line, part(early, 100, 180, -495)]).map(idsOf), ["a,d", "a,b,c"]);
  });

  it("counts a backup only for the history that it was taken of", () => {
    assert.deepEqual(covered(forked, [backup(50, 5)]), [[[50, 180]], [[50, 250]]]);
    assert.deepEqual(covered(forked, [backup(140, 14), backup(170, 33)]), [[[170, 180]], [[140, 250]]]);
    assert.match(covered(forked, [backup(140, 14)])[0][1], /no backup/);
  });

  it("goes by time to the history that the network was on, and by name to any", () => {
    const chosen = (target) => idsOf(chooseHistory({ parts: forked }, target));
    assert.equal(chosen({}), "a,d");
    assert.equal(chosen({ toTime: new Date(timeAt(22)) }), "a,b,c");
    assert.equal(chosen({ toTime: new Date(timeAt(31)) }), "a,d");
    assert.equal(chosen({ history: "c" }), "a,b,c");
  });

  it("names each kind of gap", () => {
    const withoutB = line.filter((each) => each.segment !== b);
    const [[window, gap]] = covered(withoutB, [backup(50, 5), backup(220, 22)]);
    assert.deepEqual([window, gap], [[220, 250], "shipped blocks are gone from the repository"]);
    assert.match(covered([...line, part(c, 260, 270, 27, true)], [backup(50, 5)])[0][1], /gone from the repository/);
    assert.match(covered(line, [backup(50, 5)], [])[0][1], /keys and config/);
    for (const useless of [backup(5, -1), backup(50, 5, { restorable: false }), backup(50, 5, { hash: undefined })]) {
      assert.deepEqual(covered(line, [useless])[0].slice(0, 1), [undefined]);
    }
  });

  it("drops nothing that the window from any kept backup needs", () => {
    for (let height = 10; height <= 250; height++) {
      const backups = [backup(height, height / 10)];
      const dropped = [
        ...expiredShipments({ backups, parts: line, records }),
        ...replacedParts({ parts: line }).map(({ id }) => id),
      ];
      const parts = line.filter(({ id }) => !dropped.includes(id));
      assert.deepEqual(
        covered(
          parts,
          backups,
          records.filter(({ id }) => !dropped.includes(id)),
        ),
        [[[height, 250]]],
      );
    }
  });

  it("drops what no backup needs, and nothing while there is no backup", () => {
    const later = { id: "later", membership: "m", height: 120, time: timeAt(12), complete: true };
    const held = { parts: line, records: [...records, later] };
    assert.deepEqual(expiredShipments({ ...held, backups: [] }), []);
    assert.deepEqual(expiredShipments({ ...held, backups: [backup(220, 22)] }), [
      "a:10-100",
      "b:100-150",
      "b:100-200",
      "records",
    ]);
    assert.deepEqual(
      replacedParts(held).map(({ id }) => id),
      ["b:100-150"],
    );
    assert.equal(historyUpTo(line.slice(3), "c").isCut, true);
  });

  it("reads its own tags, of its own network and job, and refuses a later format", () => {
    const owner = { network: "n", genesisHash: "g", job: "j" };
    const { id, isRecent, ...labels } = line[2];
    const kept = { time: timeAt(3), membership: "m", configBlock: 4, height: 9, digest: "d", complete: true };
    const snapshots = [
      { id, tags: tagsOfPart(owner, labels) },
      { id: "r", tags: tagsOfRecords(owner, kept) },
      { id: "other job", tags: tagsOfPart({ ...owner, job: "k" }, line[0]) },
      { id: "other network", tags: tagsOfPart({ ...owner, genesisHash: "h" }, line[3]) },
    ];
    assert.equal(isRecent, false);
    assert.deepEqual(readShipped(snapshots, "g"), {
      job: "j",
      parts: [{ id, ...labels }],
      records: [{ id: "r", ...kept }],
    });
    const later = { id: "0123456789", tags: snapshots[0].tags.map((tag) => tag.replace("format=1", "format=2")) };
    assert.throws(() => readShipped([later], "g"), /01234567 has format 2.*Upgrade/);
  });

  it("puts the small repositories inside the main one, on every back end", () => {
    for (const [main, inside] of [
      ["/var/backups/", "/var/backups/x"],
      ["s3:s3.example.com/bucket", "s3:s3.example.com/bucket/x"],
      ["b2:bucket", "b2:bucket:x"],
      ["b2:bucket:path", "b2:bucket:path/x"],
      ["azure:container:/", "azure:container:/x"],
      ["gs:bucket:/a/", "gs:bucket:/a/x"],
      ["sftp:user@host:", "sftp:user@host:x"],
      ["sftp://host:22//srv/a", "sftp://host:22//srv/a/x"],
      ["rest:https://host:8000/a/", "rest:https://host:8000/a/x/"],
    ]) {
      assert.equal(addressInside(main, "x"), inside);
    }
  });
});
