import { hostname } from "node:os";
import type { ResourceSteps } from "../../deploy/resource.js";
import type { Place } from "../../model/manifest.js";
import { isKnown } from "../../os/pulumi-internals.js";
import { addressOf } from "../resources.js";
import { removeShipper, shipperState, startShipper } from "./install.js";

export interface Inputs {
  readonly place: Place;
  readonly name: string;
}

export interface Outputs extends Inputs {
  /** The machine that it was started on. */
  readonly host: string;
}

/** The shipper of a continuous backup, as a process of the machine that runs `up`. */
export const shipper: ResourceSteps<Inputs, Outputs> = {
  subject: ({ place, name }) => [place.network, name],
  async diff(olds, news) {
    if (!isKnown(news) || olds.place.owner !== news.place.owner) return "update";
    const state = await shipperState(addressOf(news));
    // A colleague's `up` must not start a second one.
    return state === "running" || (state === "absent" && olds.host !== hostname()) ? "same" : "update";
  },
  async create({ place, name }) {
    await startShipper(addressOf({ place, name }), console.error);
    return { place, name, host: hostname() };
  },
  delete: (olds) => removeShipper(addressOf(olds)),
};
