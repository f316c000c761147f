import { createSocket } from "node:dgram";
import { isIPv4 } from "node:net";
import { DOMAIN, NODE_ADDRESS } from "./layout.mjs";

const HEADER_BYTES = 12;
const TYPE_A = 1;
const NO_SUCH_NAME = 3;
/** A reply with authority, from a server that needs no other asked. */
const REPLY_FLAGS = 0x8580;
/** Points at the question's name, then: type A, class IN, 5 seconds to live, 4 bytes. */
const RECORD_START = [0xc0, HEADER_BYTES, 0, TYPE_A, 0, 1, 0, 0, 0, 5, 0, 4];

/** The addresses of `SERVICE.NAMESPACE.svc`, or of `POD.SERVICE.NAMESPACE.svc` under a headless Service. */
function addressesOf(name, services, slices) {
  const suffix = `.svc.${DOMAIN}`;
  if (!name.endsWith(suffix)) return [];
  const [namespace, serviceName, pod, ...more] = name.slice(0, -suffix.length).split(".").reverse();
  const service = services.find(({ metadata }) => metadata.namespace === namespace && metadata.name === serviceName);
  if (!service || more.length > 0) return [];
  if (service.spec.clusterIP !== "None") return pod ? [] : [service.spec.clusterIP].filter(isIPv4);
  return slices
    .filter(({ metadata }) => metadata.namespace === namespace)
    .filter(({ metadata }) => metadata.labels?.["kubernetes.io/service-name"] === serviceName)
    .flatMap(({ endpoints }) => endpoints ?? [])
    .filter(({ conditions, hostname }) => conditions?.ready !== false && (!pod || hostname === pod))
    .flatMap(({ addresses }) => addresses.filter(isIPv4));
}

function replyTo(query, lookUp) {
  const labels = [];
  let at = HEADER_BYTES;
  for (let length; (length = query.readUInt8(at++)) > 0; at += length)
    labels.push(query.toString("latin1", at, at + length));
  const found = lookUp(labels.join(".").toLowerCase());
  const answers = query.readUInt16BE(at) === TYPE_A ? found : [];
  const header = Buffer.alloc(HEADER_BYTES);
  const fields = [query.readUInt16BE(0), REPLY_FLAGS | (found.length > 0 ? 0 : NO_SUCH_NAME), 1, answers.length];
  fields.forEach((value, index) => header.writeUInt16BE(value, 2 * index));
  const records = answers.map((address) => Buffer.from([...RECORD_START, ...address.split(".").map(Number)]));
  return Buffer.concat([header, query.subarray(HEADER_BYTES, at + 4), ...records]);
}

/** Answers for the addresses of Services. Every other name does not exist. */
export function serveDns(api) {
  const services = api.follow("/api/v1/services");
  const slices = api.follow("/apis/discovery.k8s.io/v1/endpointslices");
  const lookUp = (name) => addressesOf(name, services(), slices());
  const socket = createSocket("udp4", (query, { port, address }) => {
    try {
      socket.send(replyTo(query, lookUp), port, address, () => {});
    } catch (error) {
      console.error(`A query from ${address}: ${error.message}`);
    }
  });
  socket.bind(53, NODE_ADDRESS);
}
